import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import postgres from '../../../targets/databases/postgres.js';
import { outcomesOf } from '../../support/batches.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import {
  CURRENT_POSTGRES,
  POSTGRES,
  type Postgres,
  type PostgresOptions,
  startPostgres,
} from '../../support/postgres.js';
import { describeWith, Folder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { setUp } from '../../support/setup.js';
import { behavesAsSqlService } from './sql-server-suite.js';

describeWith({ ...POSTGRES, ...OPENSSL }, "postgres on Debian's server", () => suite('debian'));
describeWith({ ...CURRENT_POSTGRES, ...OPENSSL }, 'postgres on PostgreSQL 18', () => suite('current'));

it.each([
  ['a:5432,b:5433/db', /error: url names several hosts/],
  ['a/db?host=a,b', /error: url names several hosts/],
  ['a/db?sslmode=verify', /error: url has the sslmode "verify"/],
  ['a/db?sslcrl=list.pem', /error: url has the parameter sslcrl, which is not supported/],
  ['a/db?gssencmode=require', /error: url has gssencmode=require, which is not supported/],
  ['a/db?pgbouncer=true&connect_timeout=5', /warning: postgres: the parameter pgbouncer of url has no effect/],
])('names what it cannot honour in the URL %s', async (rest, message) => {
  const { messages } = await setUp(`[config:postgres]\nurl = postgres://jane:a,b@${rest}\ntargets = {'t': ['t']}`);
  expect(messages()).toEqual([expect.stringMatching(message)]);
});

function suite(build: PostgresOptions['build']) {
  let db: Postgres;
  let folder: Folder;
  beforeAll(async () => {
    folder = new Folder();
    db = await startPostgres({ certificate: makeCertificate(folder, 'server', '/CN=db', 'DNS:localhost'), build });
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

  it('replaces a NUL character in a table that it makes', async () => {
    const target = open({ table: 'padded' }, { create: true });
    await target.send({ payload: JSON.stringify({ model: 'LUMI\0', list: ['a\0', '\\u0000', '\ud83d', '🙂'] }) });
    expect(db.sql('select model, list from padded')).toBe('LUMI\uFFFD|["a\uFFFD", "\\\\u0000", "\uFFFD", "🙂"]');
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

  it('reads a time without a zone in the zone of the daemon, where one is chosen', async () => {
    db.sql('create table local (n serial, at timestamptz, wall timestamp, "E.at[0]" timestamptz)');
    onTestFinished(() => void vi.unstubAllEnvs());
    vi.stubEnv('TZ', 'Europe/Berlin');
    const at = '2024-07-01T12:00:00.678912';
    await open(['local']).send(JSON.stringify({ at, wall: at, E: { at: ['1700000000'] } }));
    expect(db.sql('select * from local')).toBe(
      '1|2024-07-01 10:00:00.678912+00|2024-07-01 12:00:00.678912|2023-11-14 22:13:20+00',
    );
  });

  it('leaves a time as it is written in a column without a zone', async () => {
    db.sql('create table walls (a timestamp, b timestamp, c time)');
    await open(['walls']).send('{"a":"2024-07-01 12:00:00+02","b":"1700000000","c":"1430"}');
    expect(db.sql('select * from walls')).toBe('2024-07-01 12:00:00|2023-11-14 22:13:20|14:30:00');
  });

  it('takes 1.0 for true, and rejects a value for the identity column behind a view', async () => {
    db.sql('create table base (id int generated always as identity, ok boolean); create view seen as table base');
    expect(await outcomesOf(open(['seen']), ['{"id":5,"ok":true}', '{"ok":1.0}'])).toEqual(['rejected', 'delivered']);
    expect(db.sql('select ok from base')).toBe('t');
  });

  it('makes an index on time, and widens a table that was made by hand', async () => {
    const target = open(['indexed'], { create: true });
    await target.send('1');
    expect(db.sql("select indexdef from pg_indexes where tablename = 'indexed'")).toMatch(/\("time"\)$/);
    db.sql('create table handmade (id int generated always as identity, "Power" int, seen timestamptz, payload jsonb)');
    await target.at(['handmade']).send('{"id":"a","power":2,"seen":"never"}');
    expect(db.sql(`select id, id_, "Power", seen, seen_text, payload->'power' from handmade`)).toBe(
      '1|a|2|NULL|never|2',
    );
  });

  it('fails the check, and waits, without a privilege or on a server that is read-only', async () => {
    db.sql(
      "create user reader password 'pw'; create table guarded_rows (v int); grant select on guarded_rows to reader",
    );
    const login = { user: 'reader', password: 'pw' };
    await expect(open(['guarded_rows'], login).probe()).rejects.toMatchObject({
      cause: expect.stringMatching(/privilege INSERT/),
    });
    const creating = open(['new_{v}'], { ...login, create: true });
    await expect(creating.at(['new']).probe()).rejects.toMatchObject({
      cause: expect.stringMatching(/privilege CREATE/),
    });
    expect(await creating.outcome('{"v":1}')).toMatch(/^unavailable: .*permission denied/);
    expect(await open(['new'], { create: true }).probe()).toBe(true);
    const url = 'postgres:///?options=-c default_transaction_read_only=on';
    await expect(open(['guarded_rows'], { url }).probe()).rejects.toThrow('read-only');
  });

  /** Inserts as a user who may do nothing else, and gives the failure or whether the connection had TLS. */
  async function connection(host: string, query: string, options = {}) {
    const url = `postgresql://jane:p%40ss%2Fword@${host}:${db.port}/postgres?${query}`;
    db.sql('delete from secured');
    const outcome = await openService(postgres, { options: { url, ...options }, address: ['secured'] }).outcome(
      '{"v":1}',
    );
    return outcome === 'delivered' ? db.sql("select case when ssl then 'TLS' else 'plain' end from secured") : outcome;
  }

  it('uses TLS as psql does', async () => {
    db.sql(`create table secured (v int, ssl boolean); create user jane password 'p@ss/word';
      create function secured() returns boolean language sql as 'select ssl from pg_stat_ssl where pid = pg_backend_pid()';
      alter table secured alter ssl set default secured(); grant insert on secured to jane`);
    const [own, other] = [folder.file('server.crt'), makeCertificate(folder, 'other').cert];
    const cases: [host: string, query: string, result: RegExp, options?: object][] = [
      ['127.0.0.1', '', /^TLS$/],
      ['127.0.0.1', 'sslmode=disable', /^plain$/],
      ['127.0.0.1', 'sslmode=allow', /^plain$/],
      ['127.0.0.1', 'sslmode=require', /^TLS$/],
      ['127.0.0.1', `sslmode=require&sslrootcert=${other}`, /self-signed/],
      ['127.0.0.1', `sslmode=prefer&sslrootcert=${other}`, /self-signed/],
      ['127.0.0.1', `sslmode=verify-ca&sslrootcert=${own}`, /^TLS$/],
      ['127.0.0.1', `sslmode=verify-full&sslrootcert=${own}`, /does not match/],
      ['localhost', `sslmode=verify-full&sslrootcert=${own}`, /^TLS$/],
      ['localhost', 'sslmode=verify-full', /self-signed/],
      ['localhost', 'sslrootcert=system', /self-signed/],
      ['localhost', '', /self-signed/, { tls: true }],
      ['127.0.0.1', '', /does not match/, { ca_certs: own }],
      ['127.0.0.1', 'sslmode=verify-full', /^TLS$/, { tls_insecure: true }],
      ['127.0.0.1', 'sslmode=require', /^plain$/, { sslmode: 'disable' }],
      ['127.0.0.1', 'channel_binding=require', /^TLS$/],
      ['127.0.0.1', 'channel_binding=require&sslmode=disable', /channel_binding=require needs/],
      ['127.0.0.1', 'channel_binding=require&user=test', /channel_binding=require needs/],
    ];
    for (const [host, query, result, options] of cases) {
      expect(await connection(host, query, options), `${host} ${query}`).toMatch(result);
    }
  });

  it('goes the other way where the server allows only that, and says that a standby takes no rows', async () => {
    const rules = (kind: string) => `host all test 127.0.0.1/32 trust\n${kind} all all 127.0.0.1/32 scram-sha-256\n`;
    for (const [kind, query, result] of [
      ['hostnossl', '', 'plain'],
      ['hostssl', 'sslmode=allow', 'TLS'],
    ] as const) {
      db.folder.write('pg_hba.conf', rules(kind));
      await db.stop().then(() => db.start());
      expect(await connection('127.0.0.1', query)).toBe(result);
    }
    db.folder.write('standby.signal', '');
    await db.stop().then(() => db.start());
    await expect(open(['secured']).probe()).rejects.toThrow('standby');
    expect(await open(['secured']).outcome('{"v":1}')).toMatch(/^unavailable: .*read-only/);
  });
}
