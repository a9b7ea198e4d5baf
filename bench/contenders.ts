import { fileURLToPath } from 'node:url';
import { type Job, OUT_TOPIC } from './jobs.js';
import { FILTER } from './readings.js';
import type { Stage } from './stage.js';

/** The built-in contenders. A daemon that is given as a command is `other`. */
export type Kind = 'ours' | 'broker' | 'script' | 'node-red' | 'other';

export interface Contender {
  kind: Kind;
  name: string;
  /** Writes its configuration and returns the command. The broker alone has none. */
  prepare?(stage: Stage, job: Job): string[];
}

function here(relative: string): string {
  return fileURLToPath(new URL(relative, import.meta.url));
}

function iniReader(kind: Kind, name: string, command: string[]): Contender {
  function prepare({ folder, broker }: Stage, { services, defaults = '', sections }: Job): string[] {
    const connection = `hostname = '127.0.0.1'\nport = ${broker.port}`;
    const launch = `launch = ${services.join(', ')}`;
    folder.write('mqttwarn.ini', ['[defaults]', connection, 'loglevel = WARN', launch, defaults, sections].join('\n'));
    return command;
  }
  return { kind, name, prepare };
}

export const ours = iniReader('ours', 'mqttwarn-ts', [process.execPath, here('../dist/src/cli/main.js')]);

export function otherDaemon(command: string): Contender {
  return iniReader('other', command, ['sh', '-c', command]);
}

export const brokerAlone: Contender = { kind: 'broker', name: 'broker alone' };

export const bareScript: Contender = {
  kind: 'script',
  name: 'bare script',
  prepare: ({ broker }, { qos }) => [
    process.execPath,
    here('bare-script.mjs'),
    `mqtt://127.0.0.1:${broker.port}`,
    FILTER,
    OUT_TOPIC,
    `${qos}`,
  ],
};
