// What holds for PostgreSQL and MySQL alike.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { ServiceDefinition } from '../../../src/service/contract.js';
import { timeValue } from '../../../src/text/time.js';
import { numbered, outcomesOf } from '../../support/batches.js';
import { startProxy } from '../../support/proxy.js';
import { openService } from '../../support/service.js';
import { managesTables } from './managed-table-suite.js';

interface Server {
  port: number;
  options: Record<string, unknown>;
  sql(query: string): string;
  start(): Promise<unknown>;
  stop(): Promise<unknown>;
}

export function behavesAsSqlService(service: ServiceDefinition, server: () => Server) {
  const sql = (query: string) => server().sql(query);
  const open = (address: unknown, options = {}) =>
    openService(service, { options: { ...server().options, ...options }, address });

  managesTables((table, { upsert } = {}) => open({ table, upsert }, { create: true }), sql);

  it('finds a field in another case or inside an object, if only one fits', async () => {
    sql('create table loose (n serial, temperature_C real, energy_power int, t int, room text)');
    const payload = '{"N":7,"temperature_C":16.5,"ENERGY":{"Power":3},"T":1}';
    await open(['loose']).send({ payload, added: { Room: 'hall' } }, '{"Room":"a","ROOM":"b","t":2,"T":3}');
    expect(sql('select * from loose order by n')).toBe('1|16.5|3|1|hall\n2|NULL|NULL|2|NULL');
  });

  it('skips a message with nothing to store, and keeps the rest of one with a missing value', async () => {
    sql('create table gaps (n serial, topic text, t real, state text, v real)');
    const samples = ['{"t":null}', 'nan', '{"t":"unavailable","state":"unknown","v":NaN}', '21.5'];
    const unfilled = [{ payload: '7' }, { payload: '{"t":1}' }].map((sample) => ({
      ...sample,
      unfilled: true as const,
    }));
    const target = open(['gaps', 'v']);
    expect(await outcomesOf(open(['gaps']), samples.slice(0, 1))).toEqual(['skipped']);
    expect((await outcomesOf(target, [...samples.slice(1), ...unfilled])).join()).toBe(
      'skipped,delivered,delivered,skipped,delivered',
    );
    expect(sql('select t, state, v from gaps order by n')).toBe('NULL|unknown|NULL\nNULL|NULL|21.5\n1|NULL|NULL');
  });

  it("refuses an ambiguous date by name, and gives the built-in times the reading's own", async () => {
    sql('create table dated (seen date, _dtepoch bigint, time timestamp null)');
    const target = open(['dated']);
    for (const seen of ['09.05.24', '09/05/2024 14:40:00']) {
      expect(await target.outcome(JSON.stringify({ seen }))).toMatch(/^rejected: cannot store seen: .*ambiguous/);
    }
    await target.send({ payload: '{"seen":"20240509","time":"soon"}', added: { _time: timeValue(1.7e12) ?? null } });
    expect(sql('select seen, _dtepoch, cast(time as date) from dated')).toBe('2024-05-09|1700000000|2023-11-14');
  });

  it('keeps every digit for a decimal column', async () => {
    sql('create table digits (a decimal(30,10), b decimal(30,10))');
    await open(['digits']).send('{"a":1234567890123456789.0123456789,"b":1234567890123456789.0123456788}');
    expect(sql('select * from digits')).toBe('1234567890123456789.0123456789|1234567890123456789.0123456788');
  });

  it('updates the row that upsert names, and waits for its unique index', async () => {
    sql('create table latest_values (device varchar(9), t int, battery int default 100, note varchar(9))');
    const target = open({ table: 'latest_values', upsert: ['device'] });
    expect(await target.outcome('{"device":"a"}')).toMatch(/^unavailable: upsert needs .* \(device\)/);
    await expect(target.at({ table: 'latest_values', upsert: 'id' }).probe()).rejects.toThrow('no column id');
    sql('create unique index by_device on latest_values (device)');
    const batch = [{ device: 'a', t: 1, battery: 90 }, { device: 'b', t: 2 }, { t: 9 }, { device: 'a', t: 3 }];
    const outcomes = await outcomesOf(
      target,
      batch.map((row) => JSON.stringify(row)),
    );
    expect(outcomes).toEqual(['delivered', 'delivered', 'rejected', 'delivered']);
    await target.send('{"device":"b","note":"x","t":null}', '{"device":"a","battery":80}', '{"device":"a"}');
    expect(sql('select * from latest_values order by device')).toBe('a|3|80|NULL\nb|2|100|x');
  });

  it("takes InfluxDB's names for password and database", async () => {
    const { dbname: database, ...others } = server().options;
    sql('create table spelt (v int)');
    await openService(service, { options: { ...others, database }, address: ['spelt'] }).send('{"v":1}');
    expect(sql('select v from spelt')).toBe('1');
  });

  it('fills columns by name, the fallback with the message, and leaves defaults', async () => {
    sql("create table names (n serial, id int, name text, room varchar(9) default 'hall', topic text, whole text)");
    await open(['names', 'whole']).send(
      { topic: 'a/1', payload: '{"name":"O\'Neil \\\\ 🙂 {topic}?","id":90,"x":1}', format: 'got {id}' },
      { topic: 'a/2', payload: 'plain' },
      { topic: 'a/3', payload: '{"room":null,"whole":"own","ID":5}' },
      { topic: 'a/4', payload: Buffer.from('21\xb0C', 'latin1') },
    );
    expect(sql('select * from names order by n').split('\n')).toEqual([
      "1|90|O'Neil \\ 🙂 {topic}?|hall|a/1|got 90",
      '2|NULL|NULL|hall|a/2|plain',
      '3|5|NULL|NULL|a/3|own',
      '4|NULL|NULL|hall|a/4|21°C',
    ]);
  });

  it('stores numbers as SQL would, and fills no column from a reserved name', async () => {
    sql('create table numbers (a int, b int, c int, big bigint, t text, _qos int)');
    await open(['numbers', 'NOP']).send('{"a":21.0,"b":-2.6,"c":true,"big":1700000000123456789,"t":21.0}', '{}');
    expect(sql('select * from numbers where a > 0')).toBe('21|-3|1|1700000000123456789|21.0|NULL');
    expect(sql('select count(*) from numbers')).toBe('2');
  });

  it('stores any text as it came', async () => {
    sql('create table texts (n serial, t text)');
    const text = fc.string({ unit: fc.constantFrom(...'a\'"\\$?%;-),é🙂\n'), minLength: 1 });
    const texts = fc.sample(text, { seed: 3, numRuns: 300 }).map((inner) => `<${inner}>`);
    await open(['texts', 't']).send(...texts);
    expect(sql('select t from texts order by n')).toBe(texts.join('\n'));
  });

  it('inserts a row of defaults when no key matches', async () => {
    sql('create table bare (n serial)');
    await open(['bare']).send('a', 'b');
    expect(sql('select n from bare order by n')).toBe('1\n2');
  });

  it('keeps the order of a large batch, and singles out its bad rows', async () => {
    const wide = numbered(30, (n) => `c${n}`);
    sql(`create table large (n serial, seq int not null, ${wide.map((name) => `${name} int`)})`);
    const bad: Record<number, unknown> = { 7: 'text', 1500: null, 2999: 2 ** 40 };
    const rest = Object.fromEntries(wide.map((name) => [name, 1]));
    const samples = numbered(3000, (n) => JSON.stringify({ seq: n in bad ? bad[n] : n, ...rest }));
    const outcomes = await outcomesOf(open(['large']), samples);
    expect(outcomes).toEqual(numbered(3000, (n) => (n in bad ? 'rejected' : 'delivered')));
    expect(sql('select seq from large order by n').split('\n')).toEqual(
      numbered(3000, String).filter((n) => !(n in bad)),
    );
  });

  it('notices columns that are added and dropped', async () => {
    sql('create table changing (n serial, a int)');
    const target = open(['changing']);
    await target.send('{"a":1,"b":1}');
    sql('alter table changing add b int');
    await target.send('{"a":2,"b":2}');
    sql('alter table changing drop a');
    await target.send('{"a":3,"b":3}');
    expect(sql('select * from changing order by n')).toBe('1|NULL\n2|2\n3|3');
  });

  it('waits for a missing table of fixed name', async () => {
    const target = open(['later']);
    expect(await target.outcome('{"a":1}')).toMatch(/^unavailable: .*"later"/);
    await expect(target.probe()).rejects.toThrow(/later/);
    sql('create table later (a int)');
    expect(await target.probe()).toBe(true);
    expect(await target.outcome('{"a":1}')).toBe('delivered');
  });

  it('rejects only the messages that name no table', async () => {
    sql('create table room_a (v int); create table room_b (v int)');
    const rooms = ['a', 'nowhere', 'b', 'a"`; drop table room_b; --', undefined, 'a\0', 'x'.repeat(300), '🙂', 'a'];
    const target = open(['room_{room}']);
    const outcomes = await outcomesOf(
      target,
      rooms.map((room, v) => JSON.stringify({ room, v })),
    );
    expect(outcomes).toEqual(rooms.map((room) => (room === 'a' || room === 'b' ? 'delivered' : 'rejected')));
    expect([sql('select v from room_a'), sql('select v from room_b')]).toEqual(['0\n8', '2']);
    expect(await target.probe()).toBe(true);
  });

  it('waits when the login or the database is refused', async () => {
    for (const user of numbered(8, (number) => `nobody${number}`)) {
      expect(await open(['names'], { user, pass: 'wrong' }).outcome()).toMatch(/^unavailable: .*nobody/);
    }
    expect(await open(['names'], { dbname: 'absent' }).outcome()).toMatch(/^unavailable: .*absent/);
  });

  it('keeps its connection, and stores nothing of a batch that is cut off', async () => {
    sql('create table cut (seq int)');
    let [cuts, logins] = [1, 0];
    const port = await startProxy(server().port, (chunk, from) => {
      if (from === 'client' && /mqttwarn|max_allowed_packet/.test(`${chunk}`)) logins++;
      return chunk.length > 5000 && cuts-- > 0;
    });
    const target = open(['cut'], { port, sslmode: 'disable' });
    await target.send('{"seq":-2}');
    await target.send('{"seq":-1}');
    expect(logins).toBe(1);
    const batch = numbered(2000, (seq) => JSON.stringify({ seq }));
    expect(await target.outcome(...batch)).toMatch(/^unavailable/);
    await target.send(...batch);
    expect(sql('select count(*), count(distinct seq) from cut')).toBe('2002|2002');
  });

  it('survives a restart of the server', async () => {
    sql('create table restart (v int)');
    const target = open(['restart']);
    await target.send('{"v":1}');
    await server().stop();
    const whileDown = await target.outcome('{"v":2}');
    await server().start();
    expect(whileDown).toMatch(/^unavailable/);
    await target.send('{"v":2}');
    expect(sql('select v from restart')).toBe('1\n2');
  });
}
