// The parts of private servers: each on a free loopback port, in a folder of its own, and gone afterwards.
// The benchmark uses them too, so nothing here imports vitest.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';

// Taken now, so that a test's fake timers do not stop the waiting.
const { setTimeout, clearTimeout } = globalThis;

/** Looks on PATH and in the sbin folders, which an ordinary user's PATH lacks. */
export function findProgram(name: string) {
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin', '/usr/local/sbin'];
  return folders.map((folder) => path.resolve(folder, name)).find((file) => fs.existsSync(file));
}

export async function freePort() {
  const server = net.createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as net.AddressInfo;
  await new Promise((done) => server.close(done));
  return port;
}

export function accepts(port: number) {
  return new Promise<boolean>((resolve) => {
    const socket = net.connect(port, '127.0.0.1', () => resolve(Boolean(socket.destroy())));
    socket.on('error', () => resolve(false));
  });
}

/** Resolves with the first truthy result. It rejects at the timeout, even while a check hangs. */
export async function until<T>(condition: () => T | Promise<T>, timeout = 45_000, interval = 20) {
  const timedOut = new Error(`still waiting after ${timeout} ms`);
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => (timer = setTimeout(reject, timeout, timedOut)));
  try {
    for (;;) {
      const result = await Promise.race([deadline, (async () => condition())()]);
      if (result) return result as Exclude<T, false | '' | 0 | null | undefined>;
      await Promise.race([deadline, new Promise((done) => setTimeout(done, interval))]);
    }
  } finally {
    clearTimeout(timer);
  }
}

export class Folder {
  readonly path = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'mqttwarn-test-')));

  file(name: string) {
    return path.join(this.path, name);
  }

  write(name: string, content: string | Uint8Array) {
    fs.mkdirSync(path.dirname(this.file(name)), { recursive: true });
    fs.writeFileSync(this.file(name), content);
    return this.file(name);
  }

  /** Empty if the file is not there yet. */
  read(name: string) {
    return fs.existsSync(this.file(name)) ? fs.readFileSync(this.file(name), 'utf8') : '';
  }

  remove() {
    fs.rmSync(this.path, { recursive: true, force: true, maxRetries: 5 });
  }
}

/** A child process whose output is kept, for assertions and for the message when it fails to start. */
export class Process {
  readonly child: ChildProcess;
  readonly exited: Promise<number | null>;
  output = '';

  constructor(program: string, args: string[], options: SpawnOptions = {}) {
    this.child = spawn(findProgram(program) ?? program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
    for (const stream of [this.child.stdout, this.child.stderr]) stream?.on('data', (text) => (this.output += text));
    this.child.on('error', (error) => (this.output += error.message));
    this.exited = new Promise((resolve) => this.child.on('exit', resolve).on('error', () => resolve(null)));
  }

  get running() {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  async ready(condition: () => unknown) {
    await until(async () => !this.running || (await condition()), 100_000).catch(() => this.stop('SIGKILL'));
    if (!this.running) throw new Error(`${this.child.spawnfile} did not start:\n${this.output.slice(-2000)}`);
    return this;
  }

  /** Resolves with the exit status. */
  stop(signal: NodeJS.Signals = 'SIGTERM') {
    this.child.kill(signal);
    return this.exited;
  }
}
