import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { timeValue } from '../../../src/text/time.js';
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
    [
      { payload: '{"u":"F","c":"4321E1","n":"21.5","b":true}', format: 'tag={u} u={u},c={c},n={n},b={b}' },
      ',tag=F u="F",c="4321E1",n=21.5,b=True',
    ],
    [{ payload: '5i', format: 'v={payload}' }, ' v=5i'],
    [{ payload: '{"kwh":"1.5","a":3}', added: { kwh: 1.5, more: 1 } }, ' kwh=1.5,a=3,more=1'],
    [{ payload: '21 C', added: { value: 21 } }, ' value=21'],
    [
      { payload: '{"topic":"a/b","room":"x","v":1}', added: { room: 'y' }, levelNames: ['room'] },
      ',room=y room_="x",v=1',
    ],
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

  it.each<Sample>([
    { payload: '{}' },
    { payload: 'null' },
    { payload: 'nan' },
    { payload: '{"v":null,"s":"unavailable"}' },
    { payload: '{"v":null}', format: 'v={v}' },
    { payload: '{"v":1}', unfilled: true },
  ])('skips %j', async (sample) => {
    const target = await recorded();
    expect(await outcomesOf(target, [sample, '1'])).toEqual(['skipped', 'delivered']);
    expect(target.requests.filter(({ path }) => path === '/write')).toMatchObject([
      { text: expect.stringMatching(/^[^\n]*value=1 \d+\n$/) },
    ]);
  });

  it('fills the measurement, follows paths, takes the own time, and rejects a binary payload', async () => {
    const target = await recorded({ measurement: 'm_{kind}', fields: { t: "list[-1]['a b']" }, time: 'at' });
    const sample = (at: unknown) => ({
      topic: 't',
      payload: JSON.stringify({ kind: 'a,b', list: [{ 'a b': 2 }], at }),
      added: { _time: timeValue(1.6e12) ?? null },
    });
    await target.send(...[undefined, 5, '0001-01-01T00:00:00Z'].map(sample));
    expect(target.requests[0]?.text).toBe('m_a\\,b,topic=t t=2 1600000000000000000\n'.repeat(3));
    expect(await target.outcome(sample('09.05.24'))).toMatch(/^rejected: cannot store at: .*ambiguous/);
    expect(await target.at(['m']).outcome({ payload: Buffer.from([8, 0x96, 1]) })).toMatch(/^rejected: .*binary/);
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

  it('fails the check and waits without an org', async () => {
    const body = '{"code":"invalid","message":"Please provide either orgID or org"}';
    const target = await recorded(['m'], { token: 't0ken', bucket: 'b' }, { status: 400, body });
    await expect(target.probe()).rejects.toThrow('org');
    expect(await target.outcome('1')).toMatch(/^unavailable/);
  });

  it('learns the type of a field from version 3, and takes the names pass and dbname', async () => {
    const error_message = "invalid column type for column 'value', expected iox::column_type::field::float, got string";
    const refusal = { status: 400, body: JSON.stringify({ data: [{ error_message }] }) };
    const { url, requests } = await startRecorder(({ text }) => (text.includes(' value=') ? refusal : { status: 204 }));
    const options = { url, dbname: 'db', username: 'jane', pass: 'pw' };
    await openService(influxdb, { options, address: ['m'] }).send({ topic: 't', payload: 'ON', time: TIME });
    expect(requests[1]).toMatchObject({
      query: { db: 'db' },
      headers: { authorization: `Basic ${btoa('jane:pw')}` },
      text: 'm,topic=t value_text="ON" 1700000000123456000\n',
    });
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

  const rowsOf = async (name: string) => (await db.sql(`select * from ${name}`)).map(({ time, topic, ...row }) => row);

  it('keeps a value of the wrong type beside its field, and repeats no point', async () => {
    const target = open(['clash']);
    await target.send('{"a":1,"b":"x","c":true}', '{"a":"ON","b":2,"c":3,"rest":1}', '{"a":false}', {
      body: 'a=5i,n=1i',
    });
    await open(['clash']).send('{"n":2}', '{"n":2.5}', { payload: '{"c":"false"}', format: 'c={c}' });
    expect(await rowsOf('clash')).toEqual([
      { a: 1, b: 'x', c: true },
      { a_text: 'ON', b_number: 2, c_number: 3, rest: 1 },
      { a_text: 'false' },
      { a: 5, n: 1 },
      { n: 2 },
      { n_number: 2.5 },
      { c: false },
    ]);
  });

  it('stores a word for a missing value only in a field that holds text', async () => {
    await open(['gaps']).send('{"t":"nan","state":"unknown","n":1}');
    await open(['gaps']).send('{"t":21.5,"state":"on"}');
    await open(['gaps']).send('{"t":"unavailable","state":"unavailable"}');
    expect(await rowsOf('gaps')).toEqual([{ n: 1 }, { t: 21.5, state: 'on' }, { state: 'unavailable' }]);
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
