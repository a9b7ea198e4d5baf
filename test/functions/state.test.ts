import { describe, expect, it } from 'vitest';
import { ownedRules } from '../../src/group/split.js';
import { compile, runRules } from '../support/rules.js';
import { functionsOf } from '../support/user-code.js';

const JAVASCRIPT = `
export async function count(data, srv) {
  const before = srv.state.seen ?? [];
  await null;
  srv.state.seen = before;
  before.push(data._item ?? data.payload);
  if (data.payload === 'throw') throw new Error('no');
  const bad = { date: new Date(), nan: NaN, large: 'x'.repeat(300000), cycle: before }[data.payload];
  if (bad !== undefined) before.push(bad);
  return before.join(' ');
}
export const read = (data, srv) => String(srv.state.seen?.length ?? srv.state.constructor ?? 0);
export const plain = (data) => data.state;
export const tick = (srv) => srv.mqttc.publish('ticks', (srv.state.n = (srv.state.n ?? 0) + 1));`;

const PYTHON = `
import datetime
def count(data, srv):
    seen = srv.state.setdefault("seen", [])
    seen.append(data.get("_item", data["payload"]))
    if data["payload"] == "throw": raise ValueError("no")
    text = " ".join(seen)
    bad = {"date": datetime.date.today(), "nan": float("nan"), "large": "x" * 300000, "cycle": seen}.get(data["payload"])
    if bad is not None: seen.append(bad)
    return text
def read(data, srv): return str(len(srv.state.get("seen", [])))
def plain(data): return data["state"]
def tick(srv):
    srv.state["n"] = srv.state.get("n", 0) + 1
    srv.mqttc.publish("ticks", srv.state["n"])`;

const rule = (name: string, format: string) => `[${name}]\ntargets = out:a\nformat = ${format}()\n`;

describe.each([
  ['udf.mjs', JAVASCRIPT],
  ['udf.py', PYTHON],
])('srv.state in %s', (file, source) => {
  async function start(ini: string) {
    const { functions, actions } = await functionsOf({ [file]: source });
    const bench = await runRules(ini, { loaded: functions });
    async function send(topic: string, ...payloads: string[]) {
      await Promise.all(payloads.map((payload) => bench.publish(topic, payload)));
      return bench.outbox.take();
    }
    return { bench, send, actions };
  }

  it('belongs to the rule, sees messages in order, and outlasts a reload and a restart', async () => {
    const ini = rule('a', 'count') + rule('b', 'count');
    const { bench, send } = await start(ini);
    expect(await send('a', '1', '2', '3')).toEqual(['1', '1 2', '1 2 3']);
    expect(await send('b', 'x')).toEqual(['x']);
    await bench.reload(ini);
    await bench.restart('1h', rule('a', 'read'));
    expect(await send('a', '')).toEqual(['3']);
    expect(bench.tables()).toHaveLength(1);
  });

  it('passes from item to item of one message', async () => {
    const { send } = await start(`${rule('a', 'count')}each = list`);
    expect(await send('a', '{"list": ["x", "y", "z"]}')).toEqual(['x', 'x y', 'x y z']);
  });

  it.each([
    ['throw', /no/],
    ['date', /seen\W*\[2\] is .*date, which srv.state cannot store/i],
    ['nan', /\[2\] is nan/i],
    ['cycle', /contains itself/],
    ['large', /would take 3000\d\d bytes as JSON, over the limit of 256KiB/],
  ])('stays as it was after a call that fails (%s)', async (payload, error) => {
    const { bench, send } = await start(rule('a', 'count'));
    const warnings: string[] = [];
    bench.activity.watch((trace) => warnings.push(...trace.warnings));
    expect(await send('a', '1', payload, '2')).toEqual(['1', payload, '1 2']);
    expect(warnings).toEqual([expect.stringMatching(error)]);
  });

  it('is not written while it is unchanged', async () => {
    const { bench, send } = await start(rule('a', 'count') + rule('b', 'read'));
    await send('a', 'é 😀');
    await bench.reload(rule('a', 'read') + rule('b', 'read'));
    const { version } = bench.state;
    expect([await send('a', ''), await send('b', ''), bench.state.version]).toEqual([['1'], ['0'], version]);
  });

  it("gives a rule to a group's owner only if its functions use it", async () => {
    const { functions } = await functionsOf({ [file]: source });
    const { rules } = await compile(rule('a', 'count') + rule('b', 'plain'), { loaded: functions });
    expect(ownedRules(rules).pipelines.map((each) => each.rule)).toEqual(['a']);
  });

  it('is kept for a function of [cron]', async () => {
    const { bench, actions } = await start('[cron]\ntick = 1m');
    await bench.wait('1m');
    await expect.poll(() => bench.tables()).toHaveLength(2);
    await bench.restart();
    await bench.wait('1m');
    await expect.poll(() => actions.map(([, payload]) => payload)).toEqual(['1', '2']);
  });
});
