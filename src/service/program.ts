import { spawn } from 'node:child_process';
import { accessSync, constants } from 'node:fs';
import path from 'node:path';
import { errorCode } from '../base/errors.js';
import { Rejected, Unavailable } from './outcome.js';
import { excerpt } from './text.js';

const MAX_OUTPUT_BYTES = 2 ** 20;
/** How long to go on reading after a program has exited while a child of its own holds its output open. */
const OUTPUT_GRACE_MS = 100;

interface ProgramOptions {
  signal: AbortSignal;
  input?: string | Uint8Array;
  cwd?: string;
  /** Added to the daemon's environment. */
  env?: Record<string, string>;
}

/** A program that ended with a status other than 0. */
export class ProgramFailed extends Rejected {
  constructor(
    program: string,
    readonly status: number | string,
    readonly output: string,
  ) {
    const detail = excerpt(output);
    super(`${program} ended with ${typeof status === 'number' ? 'status ' : ''}${status}${detail && `: ${detail}`}`);
  }
}

/**
 * Runs a program without a shell, and returns the first MiB of its merged output. On abort, the program is killed
 * with all that it started.
 */
export function runProgram(program: string, args: readonly string[], options: ProgramOptions): Promise<string> {
  const { signal, input, cwd, env } = options;
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    if (args.some((arg) => arg.includes('\0'))) throw new Rejected(`an argument of ${program} holds a NUL character`);
    const child = spawn(program, args, { cwd, env: { ...process.env, ...env }, detached: true });
    const output: Buffer[] = [];
    let room = MAX_OUTPUT_BYTES;
    const keep = (chunk: Buffer): void => {
      if (room > 0) output.push(chunk.subarray(0, room));
      room -= chunk.length;
    };
    const abort = (): void => {
      reject(new Rejected(`${program} did not finish in time, and was killed`));
      try {
        if (child.pid) process.kill(-child.pid, 'SIGKILL');
      } catch {
        // It ended by itself in the meantime.
      }
    };
    const finish = (): void => {
      signal.removeEventListener('abort', abort);
      const text = Buffer.concat(output).toString();
      if (child.exitCode === 0) resolve(text);
      else reject(new ProgramFailed(program, child.exitCode ?? String(child.signalCode), text));
    };
    signal.addEventListener('abort', abort, { once: true });
    child.on('error', reject).on('close', finish);
    child.on('exit', () => setTimeout(finish, OUTPUT_GRACE_MS).unref());
    child.stdout.on('data', keep);
    child.stderr.on('data', keep);
    // A program is free not to read its input.
    child.stdin.on('error', () => {}).end(input);
  }).then(String, (cause: unknown) => {
    if (errorCode(cause) === undefined) throw cause;
    if (errorCode(cause) === 'E2BIG') throw new Rejected(`the arguments are too long for ${program}`);
    throw new Unavailable(`cannot start ${program}`, { cause });
  });
}

export function isInstalled(program: string, cwd = '.'): boolean {
  const folders = program.includes('/') ? [''] : (process.env.PATH ?? '').split(path.delimiter);
  return folders.some((folder) => {
    try {
      accessSync(path.resolve(cwd, folder, program), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  });
}

/** Checks that a program could be started, without starting it. */
export async function probeProgram(program: string, cwd?: string): Promise<void> {
  if (!isInstalled(program, cwd)) throw new Unavailable(`${program} is not installed, or may not be run`);
}
