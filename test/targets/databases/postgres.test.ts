import { afterAll, beforeAll, expect, it } from 'vitest';
import postgres from '../../../targets/databases/postgres.js';
import { outcomesOf } from '../../support/batches.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { POSTGRES, type Postgres, startPostgres } from '../../support/postgres.js';
import { describeWith, Folder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { behavesAsSqlService } from './sql-server-suite.js';

describeWith({ ...POSTGRES, ...OPENSSL }, 'postgres', () => {
  let db: Postgres;
  let folder: Folder;
  beforeAll(async () => {
    folder = new Folder();
    db = await startPostgres({ certificate: makeCertificate(folder) });
  });
  afterAll(() => db.close().then(() => folder.remove()));
  const open = (address: unknown, options = {}) =>
    openService(postgres, { options: { ...db.options, ...options }, address });

  behavesAsSqlService(postgres, () => db);

  it('converts values to the types of their columns', async () => {
    db.sql(`create schema "My Home"; create table "My Home"."Types" ("ENERGY" jsonb, word json, list int[], "order" text,
      _dtiso timestamptz, _dtepoch timestamptz, seen timestamptz, ok boolean, level real, payload jsonb,
      id int generated always as identity, twice real generated always as (level * 2) stored)`);
    const payload =
      '{"ENERGY":{"a":[NaN]},"word":"12","list":[1,2],"order":{"b":true},"seen":1700000000500,"ok":1,"level":1.5,"id":9,"twice":1}';
    await open(['Types', 'NOP', 'My Home']).send({ payload, time: Date.UTC(2024, 0, 2, 3, 4, 5, 678) });
    const columns = `"ENERGY", word, list, "order", _dtiso, _dtepoch, seen, ok, payload->'level', id, twice`;
    expect(db.sql(`select ${columns} from "My Home"."Types"`).split('|')).toEqual([
      ...['{"a": [null]}', '"12"', '{1,2}', '{"b":true}'],
      ...['2024-01-02 03:04:05.678+00', '2024-01-02 03:04:05+00', '2023-11-14 22:13:20.5+00'],
      ...['t', '1.5', '1', '3'],
    ]);
  });

  it('fails a row that a policy forbids, as the next may be allowed', async () => {
    db.sql(`create role tenant login password 'pw'; create table sites (site text); grant insert on sites to tenant;
      alter table sites enable row level security; create policy own on sites for insert with check (site = 'a')`);
    const { outcome } = open(['sites'], { user: 'tenant', pass: 'pw' });
    expect(await outcome('{"site": "b"}')).toMatch(/^failed: .*row-level security/);
    expect(await outcome('{"site": "a"}')).toBe('delivered');
  });

  it('stores lists as arrays, and rejects a NUL character', async () => {
    db.sql('create table lists (words text[])');
    const payloads = [
      [
        ['a"b\\', null],
        ['NULL', "{,'}"],
      ],
      ['\0'],
    ].map((words) => JSON.stringify({ words }));
    expect(await outcomesOf(open(['lists']), payloads)).toEqual(['delivered', 'rejected']);
    expect(db.sql('select to_json(words) from lists')).toBe(JSON.stringify(JSON.parse(`${payloads[0]}`).words));
  });

  it('stores bytes as they are', async () => {
    db.sql('create table images (image bytea)');
    await open(['images', 'image']).send({ payload: Buffer.from([0xff, 0, 0x5c]) }, '\\x41');
    expect(db.sql('select image from images')).toBe('\\xff005c\n\\x5c783431');
  });

  it('rejects a row that a deferred constraint or a trigger refuses', async () => {
    db.sql(`create table guarded (v int unique deferrable initially deferred);
      create function refuse() returns trigger language plpgsql as 'begin raise exception ''no''; end';
      create trigger negative before insert on guarded for each row when (new.v < 0) execute function refuse()`);
    const outcomes = await outcomesOf(open(['guarded']), ['{"v":1}', '{"v":1}', '{"v":-1}', '{"v":2}']);
    expect(outcomes).toEqual(['delivered', 'rejected', 'rejected', 'delivered']);
    expect(db.sql('select v from guarded')).toBe('1\n2');
  });

  it('does not commit an insert after its send has timed out', async () => {
    db.sql(`create table slow (v int check (pg_sleep(1) is not null))`);
    expect(await open(['slow'], { timeout: '500ms' }).outcome('{"v":1}')).toMatch(/^unavailable: no answer/);
    await until(() => db.sql("select count(*) from pg_stat_activity where query like 'INSERT%slow%'") === '0');
    expect(db.sql('select count(*) from slow')).toBe('0');
  });

  it('logs in from a URL as a user who may only insert, over checked TLS', async () => {
    db.sql(`create table secured (v int, ssl boolean); create user jane password 'p@ss/word';
      create function secured() returns boolean language sql as 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
      alter table secured alter ssl set default secured()`);
    const url = `postgresql://jane:p%40ss%2Fword@127.0.0.1:${db.port}/postgres?sslmode=require`;
    const send = (options = {}) =>
      openService(postgres, { options: { url, ...options }, address: ['secured'] }).outcome('{"v":1}');
    const ca_certs = folder.file('server.crt');
    expect(await send()).toMatch(/^unavailable: .*self-signed/);
    expect(await send({ ca_certs })).toMatch(/^unavailable: .*permission denied/);
    db.sql('grant insert on secured to jane');
    expect([await send({ ca_certs }), await send({ tls_insecure: true })]).toEqual(['delivered', 'delivered']);
    expect(db.sql('select * from secured')).toBe('1|t\n1|t');
  });
});
