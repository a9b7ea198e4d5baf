// What the daemon and assets/python say to each other, as lines of JSON.
import type { LogLevel } from '../../base/logger.js';
import type { Place } from '../../config/section.js';
import type { QoS } from '../../message/message.js';
import type { Stored } from '../../text/stored.js';
import type { Slot } from '../contract.js';
import type { StateText } from '../state.js';
import type { Survey } from '../survey.js';

/** The first line that a process gets. A reload that keeps the process sends it again. */
export interface HostSettings {
  op: 'configure';
  /** The value of `TZ`. */
  timezone: string | null;
  /** Where imports are looked for. */
  folders: string[];
  /** How long a function may take, in milliseconds. */
  limit: number;
  /** How large a function's result may be, and any line that Python sends, in bytes. */
  resultLimit: number;
  lineLimit: number;
  /** The lines of `[cron]`, with their periods in seconds, or 0 for one that goes by the clock. */
  tasks: { name: string; period: number; now: boolean }[];
  /** The keyword arguments of `mqttwarn.configuration.Config`. */
  configuration: Stored;
}

/** A file travels with its `code` in base64, so that a new process runs the same even if the file was edited. */
export type ModuleSource = { name: string } | { file: string; code: string; digest: string | null };

/** Each is answered. `module` is a number that a `load` introduces. */
export type Request = { module: number } & (
  | { op: 'load'; source: ModuleSource }
  | { op: 'function'; slot: Slot; name: string; arguments: Record<string, Stored>; state: StateText | undefined }
  | { op: 'operate'; name: string; operands: Stored; named: Stored }
  | { op: 'task'; name: string; state: StateText | undefined }
  | { op: 'plugin'; item: Stored; logName: string; takesTurns: boolean }
);

export type ToPython =
  | HostSettings
  | (Request & { id: number })
  | { op: 'level'; level: LogLevel }
  | { op: 'connection'; connected: boolean }
  | { op: 'unload'; module: number };

export interface Results {
  load: { names: string[]; file: string | null; survey: Survey };
  function: { value: Stored; changed?: [string, Stored][]; state?: StateText };
  operate: Stored;
  task: StateText | null;
  plugin: boolean;
}

export interface Raised {
  problem: string;
  place?: Place;
  /** The module that an import did not find. */
  missing?: string | null;
  whileLoading: boolean;
}

export interface Reply {
  event: 'reply';
  id: number;
  result?: unknown;
  error?: Raised;
}

/** A module has imported one of the user's files, directly or not. */
export interface Imported {
  event: 'imported';
  module: number;
  file: string;
  digest: string | null;
}

/** Payloads are in base64. */
export type FromPython =
  | Reply
  | Imported
  | { event: 'log'; level: LogLevel; name: string; text: string }
  | { event: 'publish'; topic: string; payload: string; qos: QoS; retain: boolean }
  | { event: 'sendToTargets'; section: string; topic: string; payload: string };
