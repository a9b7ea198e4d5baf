// Private servers for tests: each on a free loopback port, in a folder of its own, and gone afterwards.
import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import os from 'node:os';
import path from 'node:path';
import { describe, it, onTestFinished, vi } from 'vitest';

/** Looks on PATH and in the sbin folders, which an ordinary user's PATH lacks. */
export function findProgram(name: string) {
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin', '/usr/local/sbin'];
  return folders.map((folder) => path.resolve(folder, name)).find((file) => fs.existsSync(file));
}

/** Programs that tests need, each with the Debian package that has it. */
export type Needs = Record<string, string>;

/** A suite that needs programs. Without them it is skipped by name, which under CI is a failure. */
export function describeWith(needs: Needs, name: string, suite: () => void) {
  const missing = Object.entries(needs).filter(([program]) => !findProgram(program));
  if (missing.length === 0) describe(name, suite);
  else skipOrFail(name, `apt-get install ${[...new Set(missing.map(([, debian]) => debian))].join(' ')}`);
}

export function skipOrFail(name: string, needs: string) {
  const title = `${name} (needs: ${needs})`;
  if (process.env.CI === 'true') {
    it(title, () => {
      throw new Error(`cannot be skipped under CI: ${title}`);
    });
  } else {
    process.stderr.write(`skipped: ${title}\n`);
    it.skip(title);
  }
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

export function until<T>(condition: () => T | Promise<T>, timeout = 45_000) {
  return vi.waitUntil(condition, { timeout, interval: 20 });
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

/** A folder with these files that lasts for the current test. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = new Folder();
  onTestFinished(() => folder.remove());
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  return folder;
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
