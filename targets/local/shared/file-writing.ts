// The ways of getting bytes into a file for good.
import { randomUUID } from 'node:crypto';
import { constants, type Stats, write } from 'node:fs';
import { type FileHandle, mkdir, open, realpath, rename, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { errorCode } from '../../../src/service/index.js';

const { O_APPEND, O_CREAT, O_NOCTTY, O_NONBLOCK, O_WRONLY } = constants;
const FULL_PIPE_WAIT_MS = 5;
const writeSome = promisify(write);

/** A handler for `catch` that lets these error codes pass. */
function ignoring(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes(errorCode(error) ?? '')) throw error;
  };
}

const ifUnsyncable = ignoring('EINVAL', 'ENOTSUP', 'EISDIR', 'EPERM', 'EACCES');

export function statIfPresent(file: string): Promise<Stats | undefined> {
  return stat(file).catch(ignoring('ENOENT'));
}

async function withFile(file: string, flags: string, work: (handle: FileHandle) => Promise<unknown>): Promise<void> {
  const handle = await open(file, flags);
  await work(handle).finally(() => handle.close());
}

/** A new name survives a power loss only once its folder is synced. */
function syncFolder(folder: string): Promise<void> {
  return withFile(folder, 'r', (handle) => handle.sync()).catch(ifUnsyncable);
}

async function makeFolderOf(file: string): Promise<void> {
  const topmost = await mkdir(path.dirname(file), { recursive: true });
  for (let made = path.dirname(file); topmost && made.startsWith(topmost); made = path.dirname(made)) {
    await syncFolder(path.dirname(made));
  }
}

/** Never blocks: a FIFO without a reader is an error. */
export async function openForAppending(file: string, exists: boolean): Promise<FileHandle> {
  if (!exists) await makeFolderOf(file);
  const handle = await open(file, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_NOCTTY);
  if (!exists) await syncFolder(path.dirname(file));
  return handle;
}

/** Appends all of the bytes or, on a full disk, none. */
export async function append(handle: FileHandle, bytes: Buffer): Promise<void> {
  let written = 0;
  try {
    while (written < bytes.length) written += (await handle.write(bytes, written)).bytesWritten;
    await handle.datasync().catch(ifUnsyncable);
  } catch (error) {
    if (written > 0) await handle.truncate((await handle.stat()).size - written);
    throw error;
  }
}

/** Writes to a pipe or device, and waits while it is full. */
export async function stream(descriptor: number, bytes: Buffer, signal: AbortSignal): Promise<void> {
  for (let written = 0; written < bytes.length; ) {
    const result = await writeSome(descriptor, bytes.subarray(written)).catch(ignoring('EAGAIN'));
    if (result) written += result.bytesWritten;
    else await sleep(FULL_PIPE_WAIT_MS, undefined, { signal });
  }
}

/** Readers see the old content or the new. Only a file that cannot be swapped is written in place. */
export async function replace(file: string, bytes: Buffer): Promise<void> {
  const store = async (handle: FileHandle): Promise<void> => {
    await handle.writeFile(bytes);
    await handle.datasync().catch(ifUnsyncable);
  };
  const old = await statIfPresent(file);
  if (!old) await makeFolderOf(file);
  const real = old ? await realpath(file) : file;
  const temporary = path.join(path.dirname(real), `.mqttwarn-${randomUUID()}`);
  try {
    await withFile(temporary, 'wx', async (handle) => {
      if (old) await handle.chown(old.uid, old.gid).then(() => handle.chmod(old.mode));
      await store(handle);
    });
    await rename(temporary, real);
    await syncFolder(path.dirname(real));
  } catch (error) {
    await rm(temporary, { force: true }).catch(() => {});
    // Another user's file, a folder that is not ours, a bind mount, or a file in /sys or /proc.
    ignoring('EACCES', 'EPERM', 'EBUSY', 'EROFS', 'ENOENT', 'ENOTSUP')(error);
    await withFile(real, 'w', store);
  }
}
