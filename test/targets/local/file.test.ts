import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { open as openFile } from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { expect, it, onTestFinished, vi } from 'vitest';
import file from '../../../targets/local/file.js';
import { numbered, outcomesOf } from '../../support/batches.js';
import { mqttwarn } from '../../support/daemon.js';
import { Process, tempFolder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';

function open(name: string, options: Record<string, unknown> = { append_newline: true }) {
  const folder = tempFolder();
  return { ...openService(file, { options, address: [`${folder.path}/${name}`] }), folder };
}

it('appends text and bytes, and makes missing folders', async () => {
  const target = open('a/b/out');
  expect([await target.probe(), fs.readdirSync(target.folder.path)]).toEqual([true, []]);
  await target.send('é', { payload: Buffer.from([0xff]) });
  await target.at({ path: target.folder.file('a/b/out'), append_newline: false }).send('x', 'y');
  expect(fs.readFileSync(target.folder.file('a/b/out'), 'hex')).toBe('c3a90aff0a7879');
});

it('reads $TMPDIR in the written path, and not in data', async () => {
  const { folder, at } = open('unused');
  await at([`$TMPDIR/${path.relative(fs.realpathSync(os.tmpdir()), folder.path)}/{topic}`]).send({ topic: '$TMPDIR' });
  expect(folder.read('$TMPDIR')).toBe('hello\n');
});

it('sorts a batch into its files, and rejects only the messages that name none', async () => {
  const target = open('rooms/{room}');
  const rooms = ['hall', '../out', 'up/stairs', undefined, 'up', 'hall/below', 'x'.repeat(300), 'hall'];
  const outcomes = await outcomesOf(
    target,
    rooms.map((room, n) => ({ payload: JSON.stringify({ room }), body: `${n}` })),
  );
  expect(outcomes).toEqual(rooms.map((room) => (room === 'hall' || room === 'up/stairs' ? 'delivered' : 'rejected')));
  expect([target.folder.read('rooms/hall'), target.folder.read('rooms/up/stairs')]).toEqual(['0\n7\n', '2\n']);
  expect(fs.readdirSync(target.folder.path)).toEqual(['rooms']);
});

it('waits when a fixed path cannot be written', async () => {
  expect(await open('').outcome()).toMatch(/^unavailable: cannot write to .*EISDIR/);
});

it('begins anew after the file was moved, deleted or emptied', async () => {
  const { folder, send } = open('out');
  await send('one');
  fs.renameSync(folder.file('out'), folder.file('out.1'));
  await send('two');
  expect([folder.read('out.1'), folder.read('out')]).toEqual(['one\n', 'two\n']);
  fs.rmSync(folder.file('out'));
  await send('three');
  fs.truncateSync(folder.file('out'));
  await send('four');
  expect(folder.read('out')).toBe('four\n');
});

it('keeps a bounded number of files open, and none after closing', async () => {
  const { folder, send, session } = open('{payload}');
  const openFiles = () =>
    fs
      .readdirSync('/proc/self/fd')
      .filter(
        (fd) => fs.existsSync(`/proc/self/fd/${fd}`) && fs.readlinkSync(`/proc/self/fd/${fd}`).startsWith(folder.path),
      ).length;
  await send(...numbered(80, String));
  expect(openFiles()).toBe(64);
  await send('0');
  await session.close();
  expect([openFiles(), folder.read('0')]).toEqual([0, '0\n0\n']);
});

it('takes turns between targets that share a file', async () => {
  const { folder, send } = open('out');
  const lines = [...'abcd'].map((letter) => letter.repeat(200_000));
  await Promise.all(lines.map((line) => send(line)));
  expect(folder.read('out').trimEnd().split('\n').sort()).toEqual(lines);
});

it('overwrites by swapping the file, through a link and with its mode', async () => {
  const { folder, send } = open('link', { overwrite: true });
  fs.chmodSync(folder.write('real', 'old'), 0o640);
  fs.symlinkSync('real', folder.file('link'));
  const reader = await openFile(folder.file('real'));
  onTestFinished(() => reader.close());
  await send('first', 'latest');
  expect([await reader.readFile('utf8'), folder.read('real')]).toEqual(['old', 'latest']);
  expect([fs.statSync(folder.file('real')).mode & 0o777, fs.readdirSync(folder.path)]).toEqual([
    0o640,
    ['link', 'real'],
  ]);
});

it('leaves no torn line when the disk fills up', async () => {
  const { folder, send, outcome } = open('out');
  await send('whole');
  const handle = await openFile(folder.file('out'));
  await handle.close();
  const write = vi.spyOn(Object.getPrototypeOf(handle), 'write');
  onTestFinished(() => write.mockRestore());
  write.mockImplementationOnce(async function (this: typeof handle, bytes) {
    return { bytesWritten: fs.writeSync(this.fd, bytes as Buffer, 0, 6) };
  });
  write.mockRejectedValueOnce(Object.assign(new Error('no space left'), { code: 'ENOSPC' }));
  expect(await outcome('one', 'two')).toMatch(/^unavailable: .*no space/);
  expect(folder.read('out')).toBe('whole\n');
  await send('one', 'two');
  expect(folder.read('out')).toBe('whole\none\ntwo\n');
});

it('writes to a FIFO once it has a reader, even with overwrite', async () => {
  const { folder, send, outcome } = open('fifo', { overwrite: true });
  execFileSync('mkfifo', [folder.file('fifo')]);
  expect(await outcome()).toMatch(/^unavailable/);
  const reader = new Process('cat', [folder.file('fifo')]);
  onTestFinished(async () => void (await reader.stop()));
  await until(async () => (await outcome('a')) === 'delivered');
  const moreThanFits = 'b'.repeat(300_000);
  await send(moreThanFits, 'c');
  await expect.poll(() => reader.output).toBe(`a${moreThanFits}c`);
  await reader.stop();
  expect(await outcome()).toMatch(/^unavailable/);
});

it('writes to /dev/stdout, also when that is a socket', async () => {
  const args = ['--plugin', 'file', '--options', JSON.stringify({ message: 'Smoke', addrs: ['/dev/stdout'] })];
  expect(await mqttwarn(tempFolder(), args)).toMatchObject({ status: 0, stdout: 'Smoke' });
});

it('writes to a device, which cannot be synced', async () => {
  expect(await openService(file, { address: ['/dev/null'] }).outcome('a', 'b')).toBe('delivered');
});
