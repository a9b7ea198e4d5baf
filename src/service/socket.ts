// TCP and TLS for the line-based and framed protocols.
import { once } from 'node:events';
import net from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import type { z } from 'zod';
import { abortable } from '../base/async.js';
import { scalar } from '../base/schema.js';
import { Unavailable } from './outcome.js';

const MAX_UNREAD_BYTES = 4 * 2 ** 20;
const KEEPALIVE_MS = 15_000;

export interface Endpoint {
  host: string;
  port: number;
  /** With this, the connection is TLS from its first byte. */
  tls?: ConnectionOptions | undefined;
}

export interface HostAndPort {
  host: string;
  port: number | undefined;
}

/** Reads `host`, `host:port`, `[::1]:port` or a bare IPv6 address. */
export function parseHostAndPort(written: string): HostAndPort | undefined {
  if (net.isIPv6(written)) return { host: written, port: undefined };
  const [, bracketed, name, digits] = /^(?:\[([^\s\]]+)\]|([^\s:/@]+))(?::(\d+))?$/.exec(written) ?? [];
  const host = bracketed ?? name;
  const port = digits === undefined ? undefined : Number(digits);
  return host && port !== 0 && (port ?? 0) < 2 ** 16 ? { host, port } : undefined;
}

export const hostAndPort: z.ZodType<HostAndPort> = scalar('a host or host:port', parseHostAndPort);

/** A connected socket, which is destroyed when the signal aborts. */
export async function openSocket({ host, port, tls }: Endpoint, signal: AbortSignal): Promise<net.Socket> {
  const socket = net.connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEPALIVE_MS });
  await established(socket, 'connect', signal);
  return tls ? secure(socket, host, tls, signal) : socket;
}

async function secure(
  socket: net.Socket,
  host: string,
  tls: ConnectionOptions,
  signal: AbortSignal,
): Promise<net.Socket> {
  const { connect } = await import('node:tls');
  const secured = connect({ socket, host, servername: net.isIP(host) ? undefined : host, ...tls });
  await established(secured, 'secureConnect', signal);
  return secured;
}

async function established(socket: net.Socket, event: string, signal: AbortSignal): Promise<void> {
  const destroy = (): void => void socket.destroy();
  signal.addEventListener('abort', destroy);
  // Whoever uses the socket hears of errors. This listener covers the time before and after.
  socket.on('error', () => {}).on('close', () => signal.removeEventListener('abort', destroy));
  await abortable(once(socket, event), signal, destroy);
}

/** A connection on which one side speaks at a time. It ends when its signal aborts. */
export class Dialogue {
  #socket: net.Socket;
  #unread = Buffer.alloc(0);
  #ended: Error | undefined;
  #wake: (() => void) | undefined;

  private constructor(
    socket: net.Socket,
    /** For messages: `host:port`. */
    readonly peer: string,
    private readonly signal: AbortSignal,
  ) {
    this.#socket = this.#listenTo(socket);
  }

  static async open(endpoint: Endpoint, signal: AbortSignal): Promise<Dialogue> {
    return new Dialogue(await openSocket(endpoint, signal), `${endpoint.host}:${endpoint.port}`, signal);
  }

  /** Runs `work` on a connection of its own. */
  static async once<T>(endpoint: Endpoint, signal: AbortSignal, work: (dialogue: Dialogue) => Promise<T>): Promise<T> {
    const dialogue = await Dialogue.open(endpoint, signal);
    return work(dialogue).finally(() => dialogue.#socket.destroy());
  }

  /** Checks that something listens. */
  static probe(endpoint: Endpoint, signal: AbortSignal): Promise<void> {
    return Dialogue.once(endpoint, signal, async () => {});
  }

  get isOpen(): boolean {
    return this.#ended === undefined;
  }

  /** Goes on in TLS with the server that has a certificate for `host`. */
  async startTls(host: string, tls: ConnectionOptions): Promise<void> {
    // What came before the handshake could be anybody's.
    this.#unread = Buffer.alloc(0);
    this.#socket = this.#listenTo(await secure(this.#socket.removeAllListeners('data'), host, tls, this.signal));
  }

  /** Resolves when the system has taken the data, which does not say that it has arrived. */
  write(data: string | Uint8Array): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#socket.write(data, (cause) => {
        if (cause || this.#socket.destroyed) reject(new Unavailable(`cannot write to ${this.peer}`, { cause }));
        else resolve();
      });
    });
  }

  /** Sends the last data and waits until the server closes in turn, by which time it has read everything. */
  async finish(data: string | Uint8Array): Promise<void> {
    await this.write(data);
    this.#socket.end();
    while (!this.#ended) await this.#activity();
    if (!this.#socket.readableEnded) throw this.#ended;
  }

  /** The next line, without its end. */
  async readLine(): Promise<string> {
    return (await this.#take(() => this.#unread.indexOf('\n') + 1 || undefined)).toString().replace(/\r?\n$/, '');
  }

  /** Exactly `length` bytes, or without a length whatever comes next. */
  read(length?: number): Promise<Buffer> {
    return this.#take(() => (this.#unread.length >= (length ?? 1) ? (length ?? this.#unread.length) : undefined));
  }

  async #take(measure: () => number | undefined): Promise<Buffer> {
    for (;;) {
      const length = measure();
      if (length !== undefined) {
        const taken = this.#unread.subarray(0, length);
        this.#unread = this.#unread.subarray(length);
        return taken;
      }
      if (this.#ended) throw this.#ended;
      await this.#activity();
    }
  }

  #activity(): Promise<void> {
    return new Promise((resolve) => {
      this.#wake = resolve;
    });
  }

  #listenTo(socket: net.Socket): net.Socket {
    const end = (cause?: Error): void => {
      this.#ended ??= new Unavailable(`the connection to ${this.peer} has ended`, { cause });
      this.#wake?.();
    };
    socket.on('data', (chunk: Buffer) => {
      this.#unread = Buffer.concat([this.#unread, chunk]);
      if (this.#unread.length > MAX_UNREAD_BYTES) socket.destroy(new Error('it sent more than any reply takes'));
      this.#wake?.();
    });
    return socket
      .on('error', end)
      .on('end', end)
      .on('close', () => end());
  }
}
