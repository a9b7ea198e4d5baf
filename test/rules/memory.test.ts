import { describe, expect, it } from 'vitest';
import { Message } from '../../src/message/message.js';
import { compile, gate, runRules, settled } from '../support/rules.js';

const rule = (topic: string, ...lines: string[]) => `[${topic}]\n${lines.join('\n')}\ntargets = out:a\n`;

const HEATING = rule(
  'window/{room}',
  "when = state == 'open' and last('heating/{room}').mode == 'heat'",
  'format = {room} wastes',
  'resolved = {room} fine',
);

describe('last() and age()', () => {
  it('give JSON or text, and are unknown before the first message and after an empty one', async () => {
    const rules = await runRules(
      rule('in', "set.v = last('other')", "set.s = age('other')", 'format = {v} {s}', 'missing = blank'),
    );
    expect(rules.feed('in', 'x')).toEqual([' ']);
    rules.feed('other', 'armed');
    await rules.wait('90s');
    expect(rules.feed('in', 'x')).toEqual(['armed 90.0']);
    rules.feed('other', { a: 1 });
    expect(rules.feed('in', 'x')).toEqual(["{'a': 1} 0.0"]);
    rules.feed('other', '');
    expect(rules.feed('in', 'x')).toEqual([' ']);
  });

  it('do not take a retained message that comes again for a new one', async () => {
    const rules = await runRules(
      `[defaults]\nskipretained = True\n${rule('#', "set.s = age('mode')", 'format = {s}')}`,
    );
    const retained = () => rules.engine.handle(new Message('mode', 'on', rules.clock.now(), { retain: true }));
    retained();
    await rules.restart('1m');
    retained();
    expect(rules.feed('in', 'x')).toEqual(['60.0']);
  });

  it('evaluate an alert again for the keys that ask, also after a restart', async () => {
    const rules = await runRules(HEATING);
    for (const room of ['den', 'hall']) rules.feed(`window/${room}`, { state: 'open' });
    await rules.restart();
    expect(rules.feed('heating/den', { mode: 'heat' }, { mode: 'heat', t: 1 })).toEqual(['den wastes']);
    expect(rules.feed('heating/den', '', 'offline', { t: 2 })).toEqual([]);
    expect(rules.feed('heating/den', { mode: 'off' })).toEqual(['den fine']);
  });

  it('count for from the change of the other topic', async () => {
    const rules = await runRules(`${HEATING}for = 2m`);
    rules.feed('window/den', { state: 'open' });
    await rules.wait('10m');
    rules.feed('heating/den', { mode: 'heat' });
    expect([await rules.wait('119s'), await rules.wait('1s')]).toEqual([[], ['den wastes']]);
  });

  it('end the wait of for when the other topic is emptied', async () => {
    const rules = await runRules(`${HEATING}for = 2m`);
    rules.feed('window/den', { state: 'open' });
    rules.feed('heating/den', { mode: 'heat' }, '');
    expect(await rules.wait('5m')).toEqual([]);
    rules.feed('heating/den', { mode: 'heat' });
    expect(await rules.wait('2m')).toEqual(['den wastes']);
  });

  it('follow an edit of the topic without a further message from the key', async () => {
    const rules = await runRules(HEATING);
    rules.feed('window/den', { state: 'open' });
    await rules.reload(HEATING.replace('heating/', 'climate/'));
    expect(rules.feed('heating/den', { mode: 'heat' })).toEqual([]);
    expect(rules.feed('climate/den', { mode: 'heat' })).toEqual(['den wastes']);
  });

  it('include the message at hand, and never pair it with older data of its key', async () => {
    const ini = rule(
      't/{place}',
      "when = t > last('t/outside').t",
      'format = {place} warmer',
      'resolved = {place} not',
    );
    const rules = await runRules(ini);
    rules.feed('t/outside', { t: 20 });
    rules.feed('t/den', { t: 15 });
    expect(rules.feed('t/outside', { t: 10 })).toEqual(['den warmer']);
  });

  it('evaluate a key again for another message of the same millisecond on its own topic', async () => {
    const rules = await runRules(
      rule('t', 'each = items', 'key = id', "when = v > last('t').limit", 'format = {id} high', 'resolved = {id} fine'),
    );
    const messages = [
      { limit: 0, items: [{ id: 'a', v: 1 }] },
      { limit: 5, items: [{ id: 'b', v: 1 }] },
    ];
    expect(rules.feed('t', ...messages)).toEqual(['a high', 'a fine']);
  });

  it('record nothing again when an alert is evaluated again', async () => {
    const when = "when = previous(p) > 10 and count_over(p, '1h') == 2 and last('mode') == 'on'";
    const rules = await runRules(rule('plug', when, 'format = done', 'resolved = over'));
    rules.feed('plug', { p: 500 }, { p: 1 });
    expect(rules.feed('mode', 'off', 'away', 'on')).toEqual(['done']);
  });

  it('hear a topic that an earlier rule stops, and do not resend what is no alert', async () => {
    const rules = await runRules(`[mode]\nstop = True\n${rule('motion', "when = last('mode') == 'armed'")}`);
    expect([...rules.feed('motion', '1'), ...rules.feed('mode', 'armed'), ...rules.feed('motion', '2')]).toEqual(['2']);
  });

  it('give what was there when the message arrived, although a function is slow', async () => {
    const slow = gate();
    const ini = rule('motion', 'alldata = slow()', "when = last('mode') == 'armed'");
    const rules = await runRules(ini, { functions: { slow: slow.call } });
    rules.feed('mode', 'armed');
    rules.feed('motion', '1');
    rules.feed('mode', 'off');
    await settled();
    slow.calls[0].resolve({});
    await settled();
    expect(rules.outbox.take()).toEqual(['1']);
  });

  it('say what they gave', async () => {
    const rules = await runRules(HEATING);
    const reasons = [];
    rules.activity.watch(({ drops }) => reasons.push(...drops.map(({ why }) => why)));
    rules.feed('window/den', { state: 'open' });
    expect(reasons).toEqual([expect.stringContaining("is unknown (state is 'open', last('heating/den') is unknown)")]);
  });
});

describe('previous()', () => {
  it('records a value that the condition skips, item by item', async () => {
    const ini = rule('in', 'each = _json', 'key = 1', 'when = _item < 3 and previous(_item) > 10', 'format = {_item}');
    expect((await runRules(ini)).feed('in', [500, 2, 1, 20, null, 0])).toEqual(['2', '0']);
  });

  it('outlives an edit of the condition and a restart', async () => {
    const ini = rule('in', 'when = previous(p) > 10 and p < 3');
    const rules = await runRules(ini);
    rules.feed('in', { p: 50 });
    await rules.restart('1h', ini.replace('3', '5'));
    expect(rules.feed('in', { p: 4 })).toEqual(['{"p":4}']);
  });

  it('takes a key from set fields', async () => {
    const ini = rule(
      'in',
      'set.id = lower(name)',
      'key = id',
      'set.d = v - previous(v)',
      'when = d',
      'format = {id} {d}',
    );
    const rules = await runRules(ini);
    expect(rules.feed('in', { name: 'A', v: 1 }, { name: 'b', v: 5 }, { name: 'a', v: 3 })).toEqual(['a 2']);
  });
});

describe('merge', () => {
  it('fills objects at any depth, replaces lists and nulls, and leaves other payloads alone', async () => {
    const rules = await runRules(rule('in', 'merge = True'));
    rules.feed('in', { a: { b: 1, c: [1, 2] }, d: 1 });
    await rules.restart();
    expect(rules.feed('in', 'offline', { a: { c: [3] }, d: null })).toEqual([
      'offline',
      '{"a": {"b": 1, "c": [3]}, "d": null}',
    ]);
  });

  it('merges the items of each by their key', async () => {
    const rules = await runRules(rule('in', 'each = _json', 'key = _key', 'merge = True', 'format = {name} {v}'));
    rules.feed('in', { x: { name: 'X', v: 1 }, y: { name: 'Y', v: 2 } });
    expect(rules.feed('in', { y: { v: 3 } })).toEqual(['Y 3']);
  });

  it('brings no time', async () => {
    const rules = await runRules(rule('in', 'merge = True', 'time = at', 'format = {_time:%Y}'));
    expect(rules.feed('in', { at: '2024-05-01' }, { v: 1 })).toEqual(['2024', '2025']);
  });
});

describe('mistakes', () => {
  it.each([
    ['when = last(name)', "the topic must be a text in quotes, such as 'heating/{room}'"],
    ["when = last('a/+')", 'write {field} for a level'],
    ["when = last('a/{x.y}')", 'compute it with set.NAME'],
    ["when = avg_over(t, 'soon')", "a duration in quotes, such as '10m', here: avg_over(t, ▶"],
    ['when = avg_over(t)', "write avg_over(value, '10m')"],
    ['when = previus(t)', 'previous'],
    ["key = last('a')\nchanged = v", 'last() remembers, and works only in set,'],
    ['set.p = previous(v)\nset.q = p\nkey = q', 'key cannot use set.p, which remembers'],
    ['aggregate.a = avg(t)', 'aggregate.a needs window'],
    ['window = 1m\naggregate.a = max(t) - min(t)', 'write one function around it all'],
    ['window = 1m\naggregate.a = last(t)', 'write latest'],
    ['window = 1m\naggregate.a = avg(t +* 2)', 'here: avg(t +▶*'],
    ['window = 7:00', 'write at 7:00'],
  ])('%s is named', async (lines, problem) => {
    const { messages } = await compile(rule('in', lines));
    expect(messages).toEqual([expect.stringContaining(problem)]);
  });
});
