import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import { describeError } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { packageFile } from '../../base/package.js';
import { topicProblem } from '../../message/topics.js';
import type { FunctionHost } from '../contract.js';
import { onLines } from './lines.js';
import type { FromPython, HostSettings, Imported, Reply, ToPython } from './protocol.js';

/** After the exit, a program that it started may keep its pipes open. */
const DRAIN_MS = 250;
/** The process ends itself sooner than this, unless it hangs. */
const STOP_MS = 2000;
/** The log gets this much of a line that the user's code prints. */
const PRINTED_LINE_BYTES = 2 ** 20;
const LEVELS = ['debug', 'info', 'warn', 'error'] as const;

export interface Launch {
  interpreter: string;
  setup: HostSettings;
  host: FunctionHost;
}

export interface Ending {
  /** False if the interpreter could not be run at all. */
  started: boolean;
  reason: string;
}

/** One run of the interpreter. It passes on what the user's code logs, prints and publishes. */
export class PythonProcess {
  readonly ended: Promise<Ending>;
  readonly #child: ChildProcess;
  readonly #requests: Writable;
  #host: FunctionHost;
  #unsent = '';
  #connected = true;
  #lastComplaint = '';

  constructor(
    { interpreter, setup, host }: Launch,
    private readonly onReply: (reply: Reply) => void,
    private readonly onImported: (imported: Imported) => void,
  ) {
    this.#host = host;
    // In a session of its own, it gets none of the terminal's signals.
    this.#child = spawn(interpreter, ['-B', packageFile('assets', 'python')], {
      stdio: ['ignore', 'pipe', 'pipe', 'pipe', 'pipe'],
      detached: true,
    });
    this.ended = this.#awaitEnd();
    const [, stdout, stderr, requests, replies] = this.#child.stdio;
    // A broken pipe means that the process has ended, which `ended` tells.
    this.#requests = (requests as Writable).on('error', () => {});
    const log = (): Logger => this.#host.log.named('mqttwarn.python');
    onLines(replies as Readable, setup.lineLimit, (line) => this.#receive(line));
    onLines(stdout as Readable, PRINTED_LINE_BYTES, (line) => log().info(line));
    onLines(stderr as Readable, PRINTED_LINE_BYTES, (line) => {
      this.#lastComplaint = line;
      log().warn(line);
    });
    this.#requests.write(toLine(setup));
  }

  configure({ setup, host }: Launch): void {
    this.#host = host;
    this.send(setup);
  }

  /** All that is sent in one turn of the event loop goes out in one write. */
  send(packet: ToPython): void {
    if (this.#unsent === '') setImmediate(() => this.#flush());
    this.#unsent += toLine(packet);
  }

  /** Tells Python if the connection to the broker has come or gone. */
  reportConnection(): void {
    const connected = this.#host.isConnected?.() ?? true;
    if (connected !== this.#connected) this.#requests.write(toLine({ op: 'connection', connected }));
    this.#connected = connected;
  }

  kill(): void {
    if (this.#child.pid !== undefined) this.#child.kill('SIGKILL');
  }

  async stop(): Promise<void> {
    this.#requests.end();
    const timer = setTimeout(() => this.kill(), STOP_MS);
    await this.ended;
    clearTimeout(timer);
  }

  #flush(): void {
    this.reportConnection();
    // A reload can change the level, so each batch names it.
    const level = LEVELS.find((candidate) => this.#host.log.enabled(candidate)) ?? 'critical';
    this.#requests.write(toLine({ op: 'level', level }) + this.#unsent);
    this.#unsent = '';
  }

  #receive(line: string): void {
    const { log } = this.#host;
    let packet: FromPython;
    try {
      packet = JSON.parse(line);
    } catch {
      log.error('Python sent something unreadable, so it is replaced');
      this.kill();
      return;
    }
    if (packet.event === 'reply') this.onReply(packet);
    else if (packet.event === 'imported') this.onImported(packet);
    else if (packet.event === 'log') log.named(packet.name)[packet.level](packet.text);
    else this.#pass(packet, Buffer.from(packet.payload, 'base64'));
  }

  #pass(packet: Extract<FromPython, { payload: string }>, payload: Buffer): void {
    const { topic } = packet;
    if (packet.event === 'sendToTargets') {
      this.#host.sendToTargets(packet.section, topic, payload);
      return;
    }
    const problem = topicProblem(topic);
    if (problem) this.#host.log.error(`Python cannot publish to the topic ${JSON.stringify(topic)}: ${problem}`);
    else this.#host.publish({ topic, payload, qos: packet.qos, retain: packet.retain });
  }

  async #awaitEnd(): Promise<Ending> {
    const child = this.#child;
    let timer: NodeJS.Timeout | undefined;
    const destroyPipes = (): void => {
      for (const pipe of child.stdio) pipe?.destroy();
    };
    // Through `setImmediate`, so that what waits in the pipes is read first however late the timer is.
    child.once('exit', () => {
      timer = setTimeout(() => setImmediate(destroyPipes), DRAIN_MS);
    });
    try {
      const [status, signal] = await once(child, 'close');
      const complaint = status && this.#lastComplaint ? ` (${this.#lastComplaint})` : '';
      return { started: true, reason: `Python ended with ${signal ?? `status ${status}`}${complaint}` };
    } catch (error) {
      return { started: false, reason: describeError(error) };
    } finally {
      clearTimeout(timer);
    }
  }
}

function toLine(packet: ToPython): string {
  return `${JSON.stringify(packet)}\n`;
}
