// How commands reach a running daemon: one JSON request and reply over a socket in its private state folder.
import { once } from 'node:events';
import { chmodSync, closeSync, openSync, unlinkSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { describeError, errorCode } from '../base/errors.js';
import type { Operation } from './operation.js';

const SOCKET = 'control.sock';
const MAX_SOCKET_PATH_BYTES = 100;

export class NoDaemon extends Error {}

/**
 * `rmSync` would look at the socket first. Node.js then stops following symbolic links until it has looked at another
 * file, and a package that it loads meanwhile from a linked folder, as with pnpm, comes out empty.
 */
function removeSocket(file: string): void {
  try {
    unlinkSync(file);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  }
}

/** A socket's path must be short. On Linux, a long one can be reached through its open folder. */
async function atSocket<T>(folder: string, use: (socket: string) => Promise<T>): Promise<T> {
  const socket = path.join(folder, SOCKET);
  if (Buffer.byteLength(socket) <= MAX_SOCKET_PATH_BYTES) return use(socket);
  const descriptor = openSync(folder, 'r');
  return use(`/proc/self/fd/${descriptor}/${SOCKET}`).finally(() => closeSync(descriptor));
}

async function readJson<T>(socket: net.Socket): Promise<T> {
  const chunks: Buffer[] = [];
  await once(
    socket.on('data', (chunk) => chunks.push(chunk)),
    'end',
  );
  return JSON.parse(Buffer.concat(chunks).toString());
}

/** The caller holds the folder's lock. Returns how to stop. */
export async function serveControl(folder: string, operations: Record<string, Operation>): Promise<() => void> {
  const answer = async (socket: net.Socket): Promise<unknown> => {
    const { name, input } = await readJson<{ name: string; input: unknown }>(socket);
    if (!Object.hasOwn(operations, name)) throw new Error(`the running daemon does not know "${name}"`);
    return { result: await operations[name]?.(input) };
  };
  const server = net.createServer({ allowHalfOpen: true }, async (socket) => {
    socket.on('error', () => {}).unref();
    socket.end(JSON.stringify(await answer(socket).catch((error) => ({ error: describeError(error) }))));
  });
  const remove = (): void => removeSocket(path.join(folder, SOCKET));
  remove();
  await atSocket(folder, (socket) => once(server.listen(socket), 'listening'));
  chmodSync(path.join(folder, SOCKET), 0o600);
  return () => {
    server.close();
    remove();
  };
}

/** Throws `NoDaemon` if none is running on this folder. */
export async function askDaemon<Result>(folder: string, name: string, input: unknown): Promise<Result> {
  const reply = await atSocket(folder, (socket) =>
    readJson<{ result: Result; error?: string }>(net.connect(socket).end(JSON.stringify({ name, input }))),
  ).catch((error: unknown) => {
    if (!['ENOENT', 'ECONNREFUSED'].includes(errorCode(error) ?? '')) throw error;
    throw new NoDaemon(`no daemon is running on the state folder ${folder}`);
  });
  if (reply.error !== undefined) throw new Error(reply.error);
  return reply.result;
}
