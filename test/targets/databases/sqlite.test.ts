import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import type { ServiceDefinition } from '../../../src/service/contract.js';
import sqlite from '../../../targets/databases/sqlite.js';
import json2cols from '../../../targets/databases/sqlite_json2cols.js';
import timestamp from '../../../targets/databases/sqlite_timestamp.js';
import { numbered, outcomesOf } from '../../support/batches.js';
import { describeWith, Folder, Process, tempFolder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { managesTables } from './managed-table-suite.js';

function open(service: ServiceDefinition, { table = 't', name = 'data.db', options = {} } = {}) {
  const file = tempFolder().file(name);
  const sql = (query: string) =>
    execFileSync('sqlite3', ['-nullvalue', 'NULL', file, query], { encoding: 'utf8' }).trimEnd();
  return { ...openService(service, { options, address: [file, table] }), file, sql };
}

describeWith({ sqlite3: 'sqlite3' }, 'sqlite with a column for each field', () => {
  let folder: Folder;
  beforeAll(() => {
    folder = new Folder();
  });
  afterAll(() => folder.remove());
  const sql = (query: string) =>
    execFileSync('sqlite3', ['-nullvalue', 'NULL', folder.file('db'), query], { encoding: 'utf8' }).trimEnd();
  const at = (address: object, options = {}) =>
    openService(sqlite, { options, address: { path: folder.file('db'), ...address } });

  managesTables((table, more) => at({ table, ...more }, { create: true }), sql);

  it('updates a table that was made by hand, once it has a unique index', async () => {
    sql('create table own (device text, t real, battery default 100, seen timestamp)');
    const target = at({ table: 'own', upsert: 'device' });
    expect(await target.outcome('{"device":"a"}')).toMatch(/^unavailable: upsert needs/);
    sql('create unique index by_device on own (device)');
    await target.send('{"device":"a","t":1,"seen":1700000000}', '{"device":"a","T":2.5}');
    expect(sql('select * from own')).toBe('a|2.5|100|2023-11-14T22:13:20.000000Z');
  });
});

describeWith({ sqlite3: 'sqlite3' }, 'SQLite services', () => {
  it('stores no payload in place of a format that cannot be filled', async () => {
    const db = open(sqlite);
    expect(await outcomesOf(db, [{ payload: 'raw', unfilled: true }, 'a'])).toEqual(['skipped', 'delivered']);
    expect(db.sql('select payload from t')).toBe('a');
  });

  it('makes folder, file and table, and stores text and bytes', async () => {
    const db = open(sqlite, { table: 'my "log"', name: 'new/data.db' });
    expect([await db.probe(), fs.existsSync(db.file)]).toEqual([true, false]);
    await db.send({ payload: "it's", format: 'got {payload}' }, { payload: Buffer.from([0xff, 0]) });
    expect(db.sql('select quote(payload) from "my ""log"""')).toBe("'got it''s'\nX'FF00'");
  });

  it('uses an existing table, and singles out the rows that it refuses', async () => {
    const db = open(sqlite);
    db.sql("create table t (line text unique on conflict rollback, source default 'mqtt')");
    expect(await outcomesOf(db, ['a', 'b', 'a', 'c'])).toEqual(['delivered', 'delivered', 'rejected', 'delivered']);
    expect(db.sql('select * from t')).toBe('a|mqtt\nb|mqtt\nc|mqtt');
  });

  it('begins anew when its table or file is gone', async () => {
    const db = open(sqlite);
    await db.send('one');
    db.sql('drop table t');
    await db.send('two');
    fs.renameSync(db.file, `${db.file}.old`);
    await db.send('three');
    expect(db.sql(`attach '${db.file}.old' as old; select * from old.t; select '-'; select * from t`)).toBe(
      'two\n-\nthree',
    );
  });

  it.each(['begin exclusive', 'begin; select count(*) from t'])('waits while another program runs %s', async (lock) => {
    const db = open(sqlite, { options: { timeout: '300ms' } });
    await db.send('before');
    const holder = new Process('sqlite3', [db.file], { stdio: 'pipe' });
    onTestFinished(async () => void (await holder.stop()));
    holder.child.stdin?.write(`${lock}; select 'locked';\n`);
    await until(() => holder.output.includes('locked'));
    expect(await db.outcome('during')).toMatch(/^unavailable/);
    await holder.stop();
    await db.send('after');
    expect(db.sql('select * from t')).toBe('before\nafter');
  });

  it('waits when the file is no database', async () => {
    const db = open(sqlite);
    fs.writeFileSync(db.file, 'some other file, long enough to have a header'.repeat(10));
    await expect(db.probe()).rejects.toThrow(/cannot write/);
    expect(await db.outcome()).toMatch(/^unavailable: .*not a database/);
  });

  it('numbers messages and stores their time of arrival', async () => {
    const db = open(timestamp);
    await db.send(...['a', 'b'].map((payload) => ({ payload, time: Date.UTC(2024, 0, 2, 3, 4, 5, 999) })));
    expect(db.sql('select * from t')).toBe('1|a|2024-01-02 03:04:05\n2|b|2024-01-02 03:04:05');
  });

  it('makes a column for each key, also later', async () => {
    const db = open(json2cols);
    await db.send('{"name":"Þór","Age":30,"_x":1,"list":[1],"none":null}');
    await db.send(
      '{"name":7,"age":1.5,"a\\"); --":true,"big":1700000000123456789}',
      '{"big":123456789012345678901234}',
    );
    expect(db.sql("select group_concat(name, '|') from pragma_table_info('t')")).toBe('name|Age|a"); --|big');
    expect(db.sql('select * from t').split('\n')).toEqual([
      'Þór|30.0|NULL|NULL',
      '7|1.5|1.0|1700000000123456789',
      'NULL|NULL|NULL|123456789012345678901234',
    ]);
  });

  it('skips a message without keys, and rejects one with too many', async () => {
    const db = open(json2cols);
    const keys = (count: number) => JSON.stringify(Object.fromEntries(numbered(count, (n) => [`k${n}`, n])));
    const outcomes = await outcomesOf(db, ['plain', keys(501), keys(500), '{"a\\u0000":1}', '{"other":1}', keys(1)]);
    expect(outcomes).toEqual(['skipped', 'rejected', 'delivered', 'rejected', 'rejected', 'delivered']);
    expect(db.sql('select k499 from t')).toBe('499.0\nNULL');
  });

  it('takes keys that differ only in the case of a letter beyond ASCII', async () => {
    const db = open(json2cols);
    await db.send('{"É":1}', '{"é":2}', '{"":3}');
    expect(db.sql('select * from t')).toBe('1.0|NULL\n2.0|NULL\nNULL|3.0');
  });
});
