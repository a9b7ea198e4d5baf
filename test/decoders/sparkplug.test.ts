import { gzipSync } from 'node:zlib';
import { decodePayload, encodePayload, type UMetric } from 'sparkplug-payload/lib/sparkplugbpayload.js';
import { org } from 'sparkplug-payload/lib/sparkplugPayloadProto.js';
import { describe, expect, it } from 'vitest';
import { repr } from '../../src/text/print.js';
import { hex } from '../support/decoders.js';
import { compile, type Extras, runRules } from '../support/rules.js';

process.env.TZ = 'UTC';

const NOON = Date.UTC(2025, 0, 6, 12);
const { Payload } = org.eclipse.tahu.protobuf;
type RawMetric = org.eclipse.tahu.protobuf.Payload.IMetric;

/** With Eclipse's messages as they are, since its encoder gives every metric a type. */
const raw = (metrics: RawMetric[], more = {}) =>
  Buffer.from(Payload.encode({ timestamp: NOON, metrics, ...more }).finish());
const typed = (metrics: UMetric[], more = {}) => Buffer.from(encodePayload({ timestamp: NOON, metrics, ...more }));
const bdSeq = (value: number): UMetric => ({ name: 'bdSeq', type: 'UInt64', value });
const temp = (value: number, alias = 1): UMetric => ({ name: 'temp', alias, type: 'Float', value });
const data = (floatValue: number, more = {}) => raw([{ alias: 1, floatValue }], more);

async function plant(options = '', topic = 'spBv1.0/#', extras: Extras = {}) {
  const ini = `[plant]\ntopic = ${topic}\ndecode = from_sparkplug(payload) # B\ntargets = out:a\n${options}\n`;
  const bench = await runRules(ini, extras);
  return Object.assign(bench, {
    ini,
    send: (path: string, payload: Buffer | string) => bench.feed(`spBv1.0/g/${path}`, payload),
    dropped: () => bench.activity.countersOf('plant').dropped,
    /** The topics of the commands since the last call. */
    commands: () =>
      bench.outbox.deliveries.splice(0).flatMap(({ target, data }) => (target === 'out:a' ? [] : data.message.topic)),
  });
}

describe('data with aliases only', () => {
  it.each<[type: number, value: RawMetric, expected: string]>([
    [1, { intValue: 233 }, '-23'],
    [1, { intValue: 4294967273 }, '-23'],
    [2, { intValue: 65513 }, '-23'],
    [3, { intValue: 4294967273 }, '-23'],
    [4, { longValue: '18446744073709551593' as never }, '-23'],
    [4, { longValue: '9223372036854775807' as never }, '9223372036854775807'],
    [5, { intValue: 233 }, '233'],
    [6, { intValue: 65513 }, '65513'],
    [7, { intValue: 4294967273 }, '4294967273'],
    [7, { longValue: 4294967273 }, '4294967273'],
    [8, { longValue: '18446744073709551593' as never }, '18446744073709551593'],
    [9, { floatValue: 21.1 }, '21.1'],
    [10, { doubleValue: 21 }, '21.0'],
    [11, { booleanValue: false }, 'False'],
    [12, { stringValue: '' }, "''"],
    [13, { longValue: NOON }, 'datetime.datetime(2025, 1, 6, 12, 0, tzinfo=datetime.timezone.utc)'],
    [14, { stringValue: 'é' }, "'é'"],
    [15, { stringValue: '0-1' }, "'0-1'"],
    [17, { bytesValue: hex('ff') }, "b'\\xff'"],
    [18, { bytesValue: hex('41') }, "b'A'"],
    [22, { bytesValue: hex('e9 7b') }, '[-23, 123]'],
    [23, { bytesValue: hex('d08a 3075') }, '[-30000, 30000]'],
    [24, { bytesValue: hex('ffffffff 01000000') }, '[-1, 1]'],
    [25, { bytesValue: hex('0000000000000080') }, '[-9223372036854775808]'],
    [26, { bytesValue: hex('17 fa') }, '[23, 250]'],
    [27, { bytesValue: hex('d08a') }, '[35536]'],
    [28, { bytesValue: hex('ffffffff') }, '[4294967295]'],
    [29, { bytesValue: hex('ffffffffffffffff') }, '[18446744073709551615]'],
    [30, { bytesValue: hex('cdcca841 0000a841') }, '[21.1, 21.0]'],
    [31, { bytesValue: hex('0000000000003540') }, '[21.0]'],
    [32, { bytesValue: hex('09000000 a080') }, '[True, False, True, False, False, False, False, False, True]'],
    [33, { bytesValue: Buffer.from('a\0\0é\0') }, "['a', '', 'é']"],
    [
      34,
      { bytesValue: hex('e803000000000000') },
      '[datetime.datetime(1970, 1, 1, 0, 0, 1, tzinfo=datetime.timezone.utc)]',
    ],
    [22, { bytesValue: hex('') }, '[]'],
    [3, { isNull: true }, 'None'],
    [
      3,
      { intValue: 1, properties: { keys: ['unit', 'Quality'], values: [{ stringValue: 'C' }, { intValue: 0 }] } },
      'None',
    ],
    [3, { intValue: 1, properties: { keys: ['Quality'], values: [{ intValue: 500 }] } }, 'None'],
    [3, { intValue: 1, properties: { keys: ['Quality'], values: [{ intValue: 192 }] } }, '1'],
  ])('gets the type %i from the birth: %#', async (datatype, value, expected) => {
    const bench = await plant();
    bench.send('NBIRTH/n', raw([{ name: 'm', alias: 0, datatype, isNull: true }]));
    bench.publish('spBv1.0/g/NDATA/n', raw([{ alias: 0, ...value }]));
    expect(repr(bench.outbox.deliveries[0].data.document)).toBe(`{'m': ${expected}}`);
  });

  it('can be a data set or a template', async () => {
    const { send } = await plant();
    const members: UMetric[] = [{ name: 'rpm', type: 'Int16', value: -1 }];
    const rows = { numOfColumns: 2, columns: ['a', 'b'], types: ['Int8', 'Float'], rows: [[-1, 21.1]] };
    const birth = typed([
      { name: 'Motor', type: 'Template', value: { isDefinition: true, metrics: members } },
      { name: 'pump', alias: 1, type: 'Template', value: { templateRef: 'Motor', metrics: members } },
      { name: 'table', type: 'DataSet', value: rows as never },
    ]);
    expect(send('NBIRTH/n', birth)).toEqual(['{"pump": {"rpm": -1}, "table": [{"a": -1, "b": 21.1}]}']);
    const change = raw([{ alias: 1, templateValue: { metrics: [{ name: 'rpm', intValue: 65534 }] } }]);
    expect(send('NDATA/n', change)).toEqual(['{"pump": {"rpm": -2}}']);
  });

  it('is named by the latest birth of its own node or device, through a restart and a reload', async () => {
    const bench = await plant();
    bench.send('NBIRTH/n', typed([temp(1)]));
    bench.send('DBIRTH/n/d', typed([{ ...temp(1), name: 'flow' }]));
    await bench.restart('1h');
    expect([...bench.send('NDATA/n', data(2)), ...bench.send('DDATA/n/d', data(3))]).toEqual([
      '{"temp": 2.0}',
      '{"flow": 3.0}',
    ]);
    await bench.reload(`${bench.ini}format = {level}`);
    bench.send('NBIRTH/n', typed([{ ...temp(1), name: 'level' }]));
    expect([...bench.send('NDATA/n', data(4)), ...bench.send('DDATA/n/d', data(5))]).toEqual(['4.0']);
    await bench.reload('[plant]\ntargets = out:a');
    expect(bench.tables()).toEqual([]);
  });

  it('is counted and logged without a birth, while data with names and types needs none', async () => {
    const { send, dropped, log } = await plant();
    expect([...send('NDATA/n', data(1)), ...send('NDATA/n', raw([{ name: 'i', intValue: 233 }]))]).toEqual([]);
    expect(dropped()).toEqual({ decode: 2 });
    expect(log.lines).toEqual([
      expect.stringMatching(/the alias 1 is left out, as its name is unknown; no birth has been seen$/),
    ]);
    expect(send('NDATA/n', typed([temp(21.1)]))).toEqual(['{"temp": 21.1}']);
  });

  it('keeps the metrics that can be read', async () => {
    const { send, dropped, log } = await plant();
    send('NBIRTH/n', typed([temp(1)]));
    const metrics = [{ name: 'list', datatype: 23, bytesValue: hex('01') }, { alias: 9 }, { alias: 1, floatValue: 2 }];
    expect(send('NDATA/n', raw(metrics))).toEqual(['{"temp": 2.0}']);
    expect(dropped()).toEqual({ decode: 1 });
    expect(log.lines[0]).toContain('the metric list is left out, as its array has 1 bytes, for items of 2');
  });
});

describe('times', () => {
  const at = (minutes: number, metric: UMetric, isHistorical?: true) => ({
    ...metric,
    timestamp: NOON + minutes * 60_000,
    isHistorical,
  });
  const flow: UMetric = { name: 'flow', type: 'Int8', value: 7 };

  it('give one message each, oldest first, and arrival stands in for a clock that is not set', async () => {
    const { send } = await plant('format = {_time:%H:%M} {_historical} {_json}');
    const metrics = [at(-1, temp(1)), at(-5, temp(2), true), at(-1, flow), { ...temp(3), timestamp: 5000 }];
    expect(send('NDATA/n', typed(metrics))).toEqual([
      "11:55 True {'temp': 2.0}",
      "11:59 False {'temp': 1.0, 'flow': 7}",
      "12:00 False {'temp': 3.0}",
    ]);
  });

  it('of historical values fire no alert, which births and data share', async () => {
    const { send, dropped } = await plant('when = temp > 30\nformat = hot\nresolved = fine');
    expect(send('NBIRTH/n', typed([temp(35)]))).toEqual(['hot']);
    expect(send('NDATA/n', typed([at(-5, temp(2), true)]))).toEqual([]);
    expect(dropped()).toEqual({ alert: 1 });
    expect(send('NDATA/n', data(2))).toEqual(['fine']);
  });

  it('of historical values stay out of merge', async () => {
    const { send } = await plant('merge = True');
    send('NBIRTH/n', typed([temp(1), flow]));
    expect(send('NDATA/n', typed([at(-5, temp(2), true), { ...flow, value: 8 }]))).toEqual([
      '{"temp": 2.0}',
      '{"temp": 1.0, "flow": 8}',
    ]);
  });

  it('put readings into their windows', async () => {
    const { send } = await plant('window = 5m\nformat = {_time:%H:%M} {temp} {_count}');
    send('NBIRTH/n', typed([at(-9, temp(1))]));
    expect(send('NDATA/n', typed([at(-8, temp(2)), at(-1, temp(9))]))).toEqual(['11:50 1.5 2']);
  });

  it('last through each and functions, whatever the metrics are called', async () => {
    const options = 'alldata = same()\neach = _json\nformat = {_time:%H:%M} {_key}';
    const bench = await plant(options, 'spBv1.0/#', { functions: { same: () => ({}) } });
    expect(bench.send('NDATA/n', typed([at(-1, flow), at(-1, { ...flow, name: '_time' })]))).toEqual([
      '11:59 flow',
      '11:59 _time',
    ]);
  });
});

describe('deaths', () => {
  it("of a node end its devices too, but not if they are an earlier connection's", async () => {
    const { send, wait, tables } = await plant(
      'format = {_time:%H:%M} {kind} {who} {_online} {temp}',
      'spBv1.0/g/{kind}/{who#}',
    );
    send('NBIRTH/n', typed([temp(1), bdSeq(4)]));
    send('DBIRTH/n/d', typed([temp(2, 2)]));
    await wait('5m');
    expect(send('NDEATH/n', typed([bdSeq(3)]))).toEqual([]);
    expect(send('NDEATH/n', typed([bdSeq(4)]))).toEqual(['12:05 NDEATH n False None', '12:05 DDEATH n/d False None']);
    expect([...send('NDATA/n', data(1)), ...tables()]).toEqual([]);
  });

  it('fire an alert that the next birth resolves', async () => {
    const options = 'when = not _online\nfor = 1m\nformat = {who} is gone\nresolved = {who} is back';
    const bench = await plant(options, 'spBv1.0/g/+/{who#}');
    bench.send('DBIRTH/n/d', typed([temp(1)]));
    bench.send('DDEATH/n/d', typed([]));
    await bench.restart('10s');
    expect(await bench.wait('2m')).toEqual(['n/d is gone']);
    expect(bench.send('DBIRTH/n/d', typed([temp(1)]))).toEqual(['n/d is back']);
  });
});

describe('gaps and rebirths', () => {
  async function afterSequence(numbers: number[], options = 'rebirth = True', topic?: string) {
    const bench = await plant(options, topic);
    for (const [index, seq] of numbers.entries()) {
      bench.send(index === 0 ? 'NBIRTH/n' : 'NDATA/n', typed([temp(1)], { seq }));
    }
    await bench.clock.advance(bench.engine, NOON + 6000);
    return { commands: bench.commands(), lines: bench.log.lines };
  }

  it.each([[[254, 255, 0, 1]], [[0, 2, 1, 3]], [[0, 1, 1, 2]]])('%j has no gap', async (numbers) => {
    expect(await afterSequence(numbers)).toEqual({ commands: [], lines: [] });
  });

  it('a gap is logged, and asks for a rebirth only if the rule says so', async () => {
    const lines = ['warn mqttwarn: [plant] on spBv1.0/g/NDATA/n: 2 messages of the node n did not arrive'];
    expect(await afterSequence([254, 2, 0, 3])).toEqual({ commands: ['spBv1.0/g/NCMD/n'], lines });
    expect(await afterSequence([254, 2, 0, 3], '')).toEqual({ commands: [], lines });
  });

  it("a rule that does not get the devices' messages sees no gap", async () => {
    expect(await afterSequence([0, 5], 'rebirth = True', 'spBv1.0/g/+/+')).toEqual({ commands: [], lines: [] });
  });

  it('data without a birth asks its node, twice a minute at most', async () => {
    const bench = await plant('rebirth = True');
    bench.publish('spBv1.0/g/DDATA/n/d', data(1));
    const command = decodePayload(bench.outbox.deliveries[0].body as Buffer);
    expect(command).toMatchObject({ metrics: [{ name: 'Node Control/Rebirth', type: 'Boolean', value: true }] });
    expect(command).not.toHaveProperty('seq');
    await bench.restart('10s');
    bench.publish('spBv1.0/g/NDATA/n', data(1));
    expect(bench.commands()).toEqual(['spBv1.0/g/NCMD/n']);
    await bench.wait('30s');
    bench.publish('spBv1.0/g/NDATA/n', data(1));
    expect(bench.commands()).toEqual(['spBv1.0/g/NCMD/n']);
  });
});

it('commands and the state of a host are passed over, and other payloads are refused', async () => {
  const { send, feed, dropped, log } = await plant();
  expect([...send('NCMD/n', typed([temp(1)])), ...feed('spBv1.0/STATE/host', { online: true })]).toEqual([]);
  expect(log.lines).toEqual([]);
  const bomb = raw([], { uuid: 'SPBV1.0_COMPRESSED', body: gzipSync(Buffer.alloc(2 ** 23)) });
  expect([...send('NDATA/n', '55.49'), ...send('other', data(1)), ...send('NDATA/n', bomb)]).toEqual([]);
  expect(dropped()).toEqual({ empty: 2, decode: 3 });
});

it('stop hides what was decoded from later rules', async () => {
  const { send } = await plant('stop = True\n[spBv1.0/#]\nformat = other\ntargets = out:b');
  expect([...send('NDATA/n', typed([temp(1)])), ...send('NCMD/n', typed([]))]).toEqual(['{"temp": 1.0}', 'other']);
});

it('works within other expressions for metrics that have names and types', async () => {
  const { feed, log } = await runRules('[t]\nwhen = from_sparkplug(payload).temp > 1\nformat = hot\ntargets = out:a');
  expect(feed('t', typed([temp(2)]), data(2))).toEqual(['hot']);
  expect(log.lines[0]).toContain('only decode = from_sparkplug(…) alone remembers births');
});

it.each([
  ['decode = from_sparkplug(payload)', /:1: warning: this topic leaves out the births/],
  ['decode = from_sparkplug(payload)\nrebirth = True', /:1: error: this topic leaves out the births/],
  ['decode = from_cbor(payload)\nrebirth = True', /:4: warning: rebirth has no effect/],
  ['rebirth = True', /:3: error: rebirth needs decode/],
])('reports %j', async (options, message) => {
  const { messages } = await compile(`[spBv1.0/+/DDATA/#]\ntargets = out:a\n${options}`);
  expect(messages).toEqual([expect.stringMatching(message)]);
});
