import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import Sqlite from 'libsql';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { Backlogs } from '../../src/delivery/backlogs.js';
import { Database } from '../../src/journal/database.js';
import { Journal } from '../../src/journal/journal.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import { MIGRATIONS } from '../../src/journal/schema.js';
import { SqliteStore } from '../../src/journal/sqlite-store.js';
import { openStorage } from '../../src/journal/storage.js';
import { Data } from '../../src/message/data.js';
import { Message } from '../../src/message/message.js';
import { Unavailable } from '../../src/service/index.js';
import { WholeFloat } from '../../src/text/value.js';
import { delivery, numbered, openDelivery, scriptedTarget } from '../support/delivery.js';
import { recordingLogger } from '../support/logger.js';
import { tempFolder } from '../support/processes.js';

const down = scriptedTarget('web', { send: () => Promise.reject(new Unavailable('down')) });

function recording(got: string[]) {
  return scriptedTarget('web', { sendBatch: (jobs) => void got.push(...jobs.map(({ message }) => message.trim())) });
}

async function folderWithBacklog(payloads: string[]) {
  const folder = tempFolder();
  const world = await openDelivery(folder.path, [down]);
  world.enqueue('web', ...payloads);
  await world.close();
  return folder;
}

async function open(path: string, log = recordingLogger()) {
  const { store, folder } = await openStorage({ state_dir: path, clientid: 'test' }, log);
  const journal = new Journal(store);
  return { journal, backlogs: new Backlogs(journal), close: () => journal.close().then(() => folder.release()) };
}

it('keeps every part of a delivery', async () => {
  const { path } = tempFolder();
  const details = { qos: 2, retain: true, properties: { unit: 'C' } } as const;
  const added = { room: 'a\0b\ud800', big: 2n ** 70n, whole: new WholeFloat(21) };
  const data = new Data(new Message('cam/a', Buffer.from([0xff, 0, 1]), 5, details), added, ['room']);
  const texts = { title: 'T', image: 'i', priority: 2, severity: 'failure', maxAge: 9 } as const;
  const ofAlert = { alerts: [{ key: 'k', id: 3, resolved: true }], resolves: true } as const;
  const sent = delivery('web', '', {
    data,
    body: 'text',
    formatted: true,
    ...texts,
    ...ofAlert,
    fallback: delivery('spare', 'x'),
  });
  const before = await open(path);
  before.backlogs.of('web').push(sent);
  before.journal.setRecord('a\0', 'k\0ey', 'value');
  await before.close();

  const after = await open(path);
  expect(after.backlogs.of('web').oldest().delivery).toEqual(sent);
  expect([...after.journal.store.records('a\0')]).toEqual([['k\0ey', 'value']]);
  await after.close();
});

it('gives the disk space back once a backlog has drained', async () => {
  const folder = await folderWithBacklog(numbered(10_000).map((text) => text.padEnd(1000)));
  const size = () => fs.readdirSync(folder.path).reduce((sum, name) => sum + fs.statSync(folder.file(name)).size, 0);
  expect(size()).toBeGreaterThan(10e6);
  const got: string[] = [];
  await openDelivery(folder.path, [recording(got)]);
  await expect.poll(size).toBeLessThan(1.5e6);
  expect(got).toEqual(numbered(10_000));
});

it('refuses a second user of the folder by name, until the first has gone', async () => {
  const { path } = tempFolder();
  const first = await open(path);
  await expect(open(path)).rejects.toThrow(`${path} is in use by another mqttwarn (process ${process.pid})`);
  await first.close();
  await (await open(path)).close();
});

describe('damage', () => {
  it.each([
    ['its header', 0],
    ['a page', 8192],
  ])('to %s sets the file aside, loudly', async (_, offset) => {
    const folder = await folderWithBacklog(numbered(2000));
    const damaged = fs.readFileSync(folder.file('journal.db')).fill(0x55, offset, offset + 4096);
    const copy = tempFolder({ 'journal.db': damaged });
    const log = recordingLogger();
    await (await open(copy.path, log)).close();
    const [kept = ''] = fs.readdirSync(copy.path).filter((name) => /damaged.*Z$/.test(name));
    expect(fs.readFileSync(copy.file(kept)).equals(damaged)).toBe(true);
    expect(log.lines).toEqual([expect.stringMatching(`^critical .*damaged.*${kept}`)]);
  });

  it('to the text of a row makes dead letters of that row alone', async () => {
    const folder = await folderWithBacklog(numbered(502));
    new Sqlite(folder.file('journal.db')).exec("UPDATE segments SET body = 'x' || body WHERE id = 1");
    const got: string[] = [];
    const { dead } = await openDelivery(folder.path, [recording(got)]);
    await expect.poll(async () => [got, (await dead()).length]).toEqual([['500', '501'], 500]);
    expect((await dead())[0]).toMatch(/"payload":"499".*is damaged/);
  });
});

it('writes through a connection that syncs each commit', async () => {
  const { prototype } = createRequire(import.meta.url)('libsql/promise');
  const exec = vi.spyOn(prototype, 'exec');
  onTestFinished(() => exec.mockRestore());
  const { journal, close } = await open(tempFolder().path);
  journal.setRecord('table', 'key', '1');
  await journal.committed();
  const writer = exec.mock.contexts[exec.mock.calls.findIndex(([sql]) => sql === 'COMMIT')] as typeof prototype;
  const FULL = 2;
  expect(await (await writer.prepare('PRAGMA synchronous')).get()).toMatchObject({ synchronous: FULL });
  await close();
});

it('makes a commit that was asked for while a failed one was being tried again', async () => {
  const store = new MemoryStore();
  const journal = new Journal(store);
  let hasCommitted = false;
  vi.spyOn(store, 'write')
    .mockRejectedValueOnce(new Error('the disk is full'))
    .mockImplementationOnce(async () => {
      void journal.committed().then(() => {
        hasCommitted = true;
      });
    });
  journal.setRecord('table', 'key', '1');
  journal.commitNow();
  await expect.poll(() => hasCommitted, { timeout: 5000 }).toBe(true);
});

describe('format versions', () => {
  const fixture = path.join(import.meta.dirname, '../fixtures/state-v1/journal.db');

  it('migrates an older journal, keeping what it holds', async () => {
    const file = tempFolder({ 'journal.db': fs.readFileSync(fixture) }).file('journal.db');
    const database = await Database.open(file, recordingLogger(), [...MIGRATIONS, 'ALTER TABLE state ADD COLUMN note']);
    expect(database.all('SELECT note FROM state LIMIT 1')).toEqual([{ note: null }]);
    expect(new SqliteStore(database).backlogs()).toMatchObject([{ target: 'file:held', count: 2 }]);
    database.close();
  });

  it('refuses a newer journal without touching it', async () => {
    const newer = fs.readFileSync(fixture);
    newer.writeUInt32BE(MIGRATIONS.length + 1, 60);
    const folder = tempFolder({ 'journal.db': newer });
    await expect(open(folder.path)).rejects.toThrow(`has format version ${MIGRATIONS.length + 1}`);
    expect(fs.readFileSync(folder.file('journal.db')).equals(newer)).toBe(true);
    expect(fs.readdirSync(folder.path).sort()).toEqual(['journal.db', 'lock']);
  });
});
