import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import influxdb from '../../../targets/databases/influxdb.js';
import { numbered, outcomesOf } from '../../support/batches.js';
import { INFLUXDB, type Influxdb, startInfluxdb } from '../../support/influxdb.js';
import { describeWith } from '../../support/processes.js';
import { startProxy } from '../../support/proxy.js';
import { type Answer, startRecorder } from '../../support/recorder.js';
import { openService, type Sample } from '../../support/service.js';

const TIME = 1_700_000_000_123.456;

async function recorded(
  address: unknown = ['m'],
  options: object = { database: 'db' },
  answer: Answer = { status: 204 },
) {
  const { url, requests } = await startRecorder(() => answer);
  return { ...openService(influxdb, { options: { url, ...options }, address }), requests };
}

describe('lines', () => {
  it.each<[Sample, string]>([
    [{ payload: '21.5\n' }, ' value=21.5'],
    [{ payload: '5i' }, ' value=5i'],
    [{ payload: 'true' }, ' value=true'],
    [{ payload: '"on"' }, ' value="on"'],
    [{ payload: 'a=1 "b" \\' }, ' value="a=1 \\"b\\" \\\\"'],
    [
      { payload: '{"a b":1,"n":null,"x":NaN,"E":{"P":[2,"v"]},"time":false}' },
      ' a\\ b=1,E_P_0=2,E_P_1="v",time_=false',
    ],
    [{ payload: '1', added: { room: 'a b', none: '' }, levelNames: ['room', 'none'] }, ',room=a\\ b value=1'],
    [{ payload: '{"s":"ON"}', format: '{s}' }, ' value="ON"'],
    [{ payload: '{"E":{"P":2}}', format: '{E!j}' }, ' P=2'],
    [{ payload: '[{"a":1}]', added: { _item: { a: 1 } } }, ' a=1'],
    [{ format: 'field=value' }, ' field="value"'],
    [{ payload: '{"a":1,"b":null,"c":"x, y=\\"2"}', format: 'a={a}i,b={b},c={c}' }, ' a=1i,c="x, y=\\"2"'],
    [
      { payload: '{"r":"x y,z=1","s":"\\" n=\\\\"}', format: 'r={r} s="is {s}",n=1' },
      ',r=x\\ y\\,z\\=1 s="is \\" n=\\\\",n=1',
    ],
    [{ payload: '{"t":"a=1,b=2"}', format: '{t!s} n=1' }, ',a=1,b=2 n=1'],
  ])('writes %j', async (sample, line) => {
    const target = await recorded();
    await target.send({ topic: 'a/b', time: TIME, ...sample });
    expect(target.requests[0]?.text).toBe(`m,topic=a_b${line} 1700000000123456000\n`);
  });

  it('takes timestamps, a topic tag and several lines from a format', async () => {
    const target = await recorded();
    await target.send({ topic: 't', body: 'topic=own a=1 5\nb=2 6\n' });
    expect(target.requests[0]?.text).toBe('m,topic=own a=1 5\nm,topic=t b=2 6\n');
  });

  it.each<Sample>([
    { payload: '{}' },
    { payload: '{"r":"x\\nother v=1"}', format: 'r={r} n=1' },
    { payload: '{"r":"x\\\\"}', format: 'r={r} n=1' },
    { body: 'a=1 b=2 c=3' },
    { body: 'a=1,' },
    { body: 'a=1\nother,t=1 v=1' },
  ])('rejects %j, and sends the rest', async (sample) => {
    const target = await recorded();
    expect(await outcomesOf(target, [sample, '1'])).toEqual(['rejected', 'delivered']);
    expect(target.requests).toHaveLength(1);
  });

  it('picks tags, fields and time by data key', async () => {
    const address = {
      measurement: 'a b',
      tags: { room: 'd.area' },
      fields: ['E.P', 'absent'],
      time: 'at',
      precision: 'ms',
    };
    const target = await recorded(address);
    const sample = (at: unknown) => ({
      topic: 't',
      time: TIME,
      payload: JSON.stringify({ d: { area: 'hall' }, E: { P: 2 }, at }),
    });
    await target.send(...[1_600_000_000, 1_600_000_000_500, '2020-09-13T14:26:41+02:00', undefined].map(sample));
    expect(target.requests[0]?.text).toBe(
      [1600000000000, 1600000000500, 1600000001000, 1700000000123]
        .map((time) => `a\\ b,topic=t,room=hall E_P=2 ${time}\n`)
        .join(''),
    );
    expect(await target.outcome(sample('soon'))).toMatch(/^rejected: at is neither/);
  });
});

describe('requests', () => {
  it("lets a target beat the section's database and precision", async () => {
    const target = await recorded(['m', 'a&b', '', 's'], {
      database: 'db',
      rp: 'week',
      username: 'jane',
      password: 'pw',
    });
    await target.send({ topic: 't', payload: '1', time: TIME });
    expect(target.requests).toMatchObject([
      {
        path: '/write',
        query: { db: 'a&b', rp: 'week', precision: 's' },
        headers: { authorization: `Basic ${btoa('jane:pw')}` },
        text: 'm,topic=t value=1 1700000000\n',
      },
    ]);
  });

  it('uses the 2.x API with a token', async () => {
    const target = await recorded(['m'], { token: 't0ken', org: 'home', bucket: 'sensors', precision: 'h' });
    await target.send({ topic: 't', payload: '1', time: TIME });
    expect(target.requests).toMatchObject([
      {
        path: '/api/v2/write',
        query: { org: 'home', bucket: 'sensors', precision: 's' },
        headers: { authorization: 'Token t0ken' },
        text: 'm,topic=t value=1 1699999200\n',
      },
    ]);
  });

  it.each([
    [200, 'Please log in', 'unavailable'],
    [401, 'unauthorized access', 'unavailable'],
    [404, 'bucket not found', 'unavailable'],
    [422, 'field type conflict', 'rejected'],
    [500, 'engine: cache-max-memory-size exceeded', 'unavailable'],
    [500, 'panic', 'failed'],
  ])('takes %i %s as %s', async (status, body, outcome) => {
    const target = await recorded(['m'], { token: 't0ken', bucket: 'b' }, { status, body });
    expect(await target.outcome('1')).toMatch(new RegExp(`^${outcome}: .*${body}`));
  });
});

describeWith(INFLUXDB, 'InfluxDB', () => {
  let db: Influxdb;
  beforeAll(async () => {
    db = await startInfluxdb();
  });
  afterAll(() => db.close());
  const open = (address: unknown, options = {}) =>
    openService(influxdb, { options: { ...db.options, ...options }, address });

  it('keeps points that arrive within one millisecond apart', async () => {
    await open(['close']).send(...numbered(1000, (n) => ({ payload: `${n}`, time: 1.8e12 + n / 1000 })));
    expect((await db.sql('select value from close')).map(({ value }) => value)).toEqual(numbered(1000, Number));
  });

  it('stores any text as it came or rejects it, and never as a further point or key', async () => {
    const text = fc.string({ unit: fc.constantFrom(...'ab ,="\\\n\'#é'), minLength: 1, maxLength: 6 });
    const cases = fc.sample(fc.tuple(text, text), { seed: 7, numRuns: 600 });
    const samples = cases.flatMap(([tag, word], n) => [
      { payload: JSON.stringify({ n, tag, word }), format: 'tag={tag} quoted="{word}",bare=x{word},n={n}' },
      { payload: JSON.stringify({ [`k${tag}`]: word, n }) },
    ]);
    const outcomes = await outcomesOf(open(['any']), samples);
    const expected = cases.flatMap(([tag, word], n) => [
      { tag, quoted: word, bare: `x${word}`, n },
      { [`k${tag}`]: word, n },
    ]);
    const rows = (await db.sql('select * from "any"')).map(({ time, topic, ...row }) => row);
    expect(rows).toEqual(expected.filter((_, index) => outcomes[index] === 'delivered'));
    expect(cases.filter(([tag], n) => !/[\\\n]/.test(tag) && outcomes[2 * n] !== 'delivered')).toEqual([]);
  });

  it('finds the point behind a partial write, and repeats no other', async () => {
    const target = open(['partial']);
    await target.send('0');
    expect(await outcomesOf(target, ['1', 'text', '2', '3'])).toEqual([
      'delivered',
      'rejected',
      'delivered',
      'delivered',
    ]);
    expect((await db.sql('select value from partial')).map(({ value }) => value)).toEqual([0, 1, 2, 3]);
  });

  it('creates a missing database when it writes, and not when it probes', async () => {
    const target = open(['m', 'new "one"']);
    expect(await target.probe()).toBe(true);
    expect(await db.sql('show databases')).toEqual([{ name: 'test' }]);
    await target.send('1');
    expect(await db.sql('select value from m', 'new "one"')).toMatchObject([{ value: 1 }]);
  });

  it('waits for a missing retention policy', async () => {
    expect(await open(['m', '', 'absent']).outcome('1')).toMatch(/^unavailable: .*retention policy/);
  });

  it('survives a cut connection and a restart', async () => {
    let cuts = 1;
    const target = open(['cut'], { port: await startProxy(db.port, (chunk) => chunk.length > 5000 && cuts-- > 0) });
    const batch = numbered(500, (n) => ({ payload: `${n}`, time: 1.8e12 + n }));
    expect(await target.outcome(...batch)).toMatch(/^unavailable/);
    await db.stop('SIGKILL');
    expect(await target.outcome(...batch)).toMatch(/^unavailable/);
    await db.start();
    await target.send(...batch);
    expect(await db.sql('select count(value) from cut')).toMatchObject([{ count: 500 }]);
  });
});
