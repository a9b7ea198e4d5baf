import { describe, expect, it } from 'vitest';
import { INBOX } from '../../src/message/delivery.js';
import { Message } from '../../src/message/message.js';
import { deliveriesOf, type Trace } from '../../src/rules/trace.js';
import { Simulation } from '../../src/trial/simulation.js';
import { compile, runRules } from '../support/rules.js';

const rule = (lines: string) => `[t/#]\ntargets = out:a\n${lines}`;

describe('matching', () => {
  it('applies every matching rule once, in file order, without a promise', async () => {
    const { publish, outbox } = await runRules(
      ['a/b', '#', 'a/+', 'x'].map((topic) => `[${topic}]\ntargets = out:a, out:a\nformat = ${topic}\n`).join(''),
    );
    expect(publish('a/b', 'x')).toBeUndefined();
    expect(outbox.take()).toEqual(['a/b', '#', 'a/+']);
  });

  it("asks for each rule's filter, at its own QoS or the default", async () => {
    const { rules } = await compile(
      '[defaults]\nqos = 1\n[a/{x}]\ntargets = out:a\nqos = 2\n[a/+]\ntargets = out:a\n[b]\ntargets = out:a\nqos = 0\n[c]\ntargets = out:a',
    );
    expect(rules.patterns).toMatchObject([
      { filter: 'a/+', qos: 2 },
      { filter: 'a/+', qos: 1 },
      { filter: 'b', qos: 0 },
      { filter: 'c', qos: 1 },
    ]);
  });

  it('matches a shared subscription by the topic after its group', async () => {
    const { feed } = await runRules('[$share/g/t/{id}]\ntargets = out:a\nformat = {id}');
    expect(feed('t/7', 'x')).toEqual(['7']);
  });

  it('hides from later rules only what passed when', async () => {
    const { feed } = await runRules(`[t]\nwhen = payload == 'noise'\nstop = True\n${rule('')}`);
    expect(feed('t', 'noise', 'signal')).toEqual(['signal']);
  });

  it('stops later rules while an alert holds, even if it sends nothing', async () => {
    const { feed } = await runRules(`[t]\ntargets = out:b\nwhen = payload > 1\nfor = 1h\nstop = True\n${rule('')}`);
    expect(feed('t', 5, 6, 0)).toEqual(['0']);
  });
});

describe('data', () => {
  it('builds it in order: datamap, alldata, payload, levels, set', async () => {
    const { feed } = await runRules(
      '[t/{d}/{e}]\ntargets = out:a\ndatamap = one()\nalldata = two()\nset.e = 5\nformat = {a}{b}{c}{d}{e}',
      { functions: { one: () => ({ a: 1, b: 1, c: 1 }), two: () => ({ b: 2, c: 2 }) } },
    );
    expect(feed('t/4/4', { c: 3, d: 3, e: 3 })).toEqual(['12345']);
  });

  it('tells a quoted text from a field, keeps the case of a name, and takes a comment', async () => {
    const { feed } = await runRules(
      rule("set.Unit = 'C'\nset.n = C + 1 ; a comment\nset.m = n * 2\nformat = {Unit} {m}"),
    );
    expect(feed('t', { C: 1 })).toEqual(['C 4']);
  });

  it('lets no rule see what another added', async () => {
    const { feed } = await runRules(`[t]\ntargets = out:a\nset.x = 2\nformat = {x}\n${rule('format = {x}')}`);
    expect(feed('t', { x: 1 })).toEqual(['2', '1']);
  });

  it('sends each item by itself, and keeps the named levels above its keys', async () => {
    const { feed } = await runRules('[t/{site}]\ntargets = out:a\neach = _json\nformat = {site} {_item}');
    expect(feed('t/north', [{ site: 'x' }, 2], {}, [], 5)).toEqual(["north {'site': 'x'}", 'north 2']);
    expect((await runRules(rule('each = _json'))).feed('t', [{ a: 1 }, 'b'])).toEqual(['{"a": 1}', 'b']);
  });

  it('sends each entry of an object in its order, with _key', async () => {
    const { feed } = await runRules(rule('each = _json\nformat = {_key} {t}\nmissing = blank'));
    expect(feed('t', '{"b": {"t": 1, "_key": "x"}, "7": 2}')).toEqual(['b 1', '7 ']);
    expect((await runRules(rule('format = {_key}'))).feed('t', { _key: 'own' })).toEqual(['own']);
  });

  it('names the rest of a topic, which may be empty', async () => {
    const { feed } = await runRules('[$share/g/t/{site}/{rest#}]\ntargets = out:a\nformat = {site}:{rest}');
    expect([...feed('t/a/b/c', 'x'), ...feed('t/a', 'x')]).toEqual(['a:b/c', 'a:']);
  });

  it('refuses an array that would swamp the journal, and says so', async () => {
    const { publish, outbox, log } = await runRules(rule('each = _json'));
    publish('t', new Array(100_001).fill(0));
    expect(outbox.deliveries).toMatchObject([{ target: INBOX, refusal: expect.stringContaining('100001 items') }]);
    expect(log.lines).toEqual([expect.stringContaining('has 100001 items, and the limit of each is')]);
  });
});

describe('texts', () => {
  it.each([
    ['raw', ['{"a":1}']],
    ['blank', ['1/']],
    ['skip', []],
  ])('with missing = %s', async (missing, sent) => {
    const { feed } = await runRules(rule(`format = {a}/{b}\nmissing = ${missing}`));
    expect(feed('t', { a: 1 })).toEqual(sent);
  });

  it('logs why a format cannot be filled', async () => {
    const { feed, log } = await runRules(rule('format = {a:.1f}'));
    expect(feed('t', { a: 'x' })).toEqual(['{"a":"x"}']);
    expect(log.lines).toEqual([expect.stringMatching(/^warn .*\[t\/#\] on t: format cannot be filled/)]);
  });

  it('passes bytes, and sends no empty message', async () => {
    const { publish, outbox } = await runRules(rule(''));
    publish('t', '');
    publish('t', Buffer.from([255, 0]));
    expect(outbox.deliveries).toMatchObject([{ body: Buffer.from([255, 0]), formatted: false }]);
  });

  it('fills title, image, priority and severity, and leaves out what it cannot', async () => {
    const { publish, outbox } = await runRules(
      rule('title = In {room}\nimage = {room}.png\npriority = {p}\nseverity = {s}\nmax_age = 5m'),
    );
    publish('t', { room: 'hall', p: 2.0, s: 'Warning' });
    publish('t', { p: 'high', s: 'grave' });
    expect(outbox.deliveries).toMatchObject([
      { title: 'In hall', image: 'hall.png', priority: 2, severity: 'warning', maxAge: 300_000 },
      { title: undefined, image: undefined, priority: undefined, severity: undefined },
    ]);
  });

  it("prefers a service's own text, then a template, then the format", async () => {
    const { publish, routed } = await runRules(
      '[t]\ntargets = out:a, chat:me\ntemplate = a.j2\nformat = plain\nformat.chat = own\n' +
        '[u]\ntargets = out:a\ntemplate = absent.j2\nformat = plain',
      { files: { 'templates/a.j2': 'got {{ payload }}\n' } },
    );
    publish('t', 1);
    publish('u', 1);
    expect(routed()).toEqual(['out:a got 1', 'chat:me own', 'out:a plain']);
  });

  it("escapes data for a target's markup, also when the payload stands in for the format", async () => {
    const { publish, outbox } = await runRules(
      "[t]\ntargets = pushover, out:a\nformat = <b>{x}</b>\n[config:pushover]\ntargets = {'p': {'user_key': 'u', 'app_token': 't', 'html': True}}",
    );
    publish('t', { x: '<i>' });
    publish('t', '<i>');
    expect(outbox.take()).toEqual(['<b>&lt;i&gt;</b>', '<b><i></b>', '&lt;i&gt;', '<i>']);
  });

  it('refuses data that the markup cannot hold, and keeps it out of a digest', async () => {
    const { rules, targets } = await compile(rule('format = room={room}\ndigest = 1m'));
    for (const target of targets.all) target.markup = () => (text) => decodeURIComponent(text);
    const simulation = new Simulation(rules, 0);
    for (const room of ['hall', '%']) await simulation.publish({ topic: 't', payload: JSON.stringify({ room }) });
    await simulation.wait(60_000);
    expect(deliveriesOf(simulation.takeTraces())).toMatchObject([
      { refusal: expect.stringContaining('the value of room cannot be escaped') },
      { body: 'room=hall' },
    ]);
  });
});

describe('targets', () => {
  it('takes the most specific pattern of a dictionary', async () => {
    const { publish, routed } = await runRules(
      "[s/#]\ntargets = {'s/+/+': 'out:a', 's/x/#': 'out:b', 's/x/y': ['out:c', 'chat'], 's/+/y': 'out:a'}",
    );
    for (const topic of ['s/x/y', 's/x/z', 's/w/z', 's/w']) publish(topic, topic);
    expect(routed()).toEqual(['out:c s/x/y', 'chat:me s/x/y', 'out:b s/x/z', 'out:a s/w/z']);
  });

  it('skips a filled-in name that leads nowhere, and keeps the others', async () => {
    const { publish, routed, log } = await runRules('[t]\ntargets = out:{to}, chat:me\nformat = x');
    for (const to of ['b', 'nope', 'a, out:b']) publish('t', { to });
    expect(routed()).toEqual(['out:b x', 'chat:me x', 'chat:me x', 'chat:me x']);
    expect(log.lines).toHaveLength(2);
  });

  it('adds the URLs of notify to the targets', async () => {
    const { publish, outbox } = await runRules('[t]\ntargets = out:a\nnotify = gotify://127.0.0.1/token');
    publish('t', 'x');
    expect(outbox.deliveries).toHaveLength(2);
  });

  it('chains fallbacks, each with its own text', async () => {
    const { publish, outbox } = await runRules(
      '[t]\ntargets = out:a, chat:me, out:b\nstrategy = fallback\nformat.chat = hi',
    );
    publish('t', 'x');
    expect(outbox.deliveries).toMatchObject([
      { target: 'out:a', fallback: { target: 'chat:me', body: 'hi', fallback: { target: 'out:b', body: 'x' } } },
    ]);
  });

  it('takes turns only with messages that are sent', async () => {
    const { publish, routed } = await runRules('[t]\ntargets = out:a, out:b\nstrategy = round_robin');
    for (const payload of ['1', '', '2', '3']) publish('t', payload);
    expect(routed()).toEqual(['out:a 1', 'out:b 2', 'out:a 3']);
  });
});

describe('failover', () => {
  it.each([
    ['', ['brokerdisconnected']],
    ['events = targetdown, DeadLetter', ['targetdown', 'deadletter']],
    ['events = all', ['brokerdisconnected', 'targetdown', 'deadletter']],
  ])('with "%s" sends the events that it wants', async (events, sent) => {
    const { engine, outbox } = await runRules(`[failover]\ntargets = out:a\nformat = {topic}\n${events}`);
    for (const event of ['brokerdisconnected', 'targetdown', 'deadletter'] as const) engine.raise(event, 'text');
    expect(outbox.take()).toEqual(sent);
  });
});

describe('looking in', () => {
  it('sends through one rule, past its topic and filter', async () => {
    const { engine, outbox, log } = await runRules(rule('filter = all()\nformat = {topic}'), {
      functions: { all: () => true },
    });
    engine.sendTo('t/#', new Message('other', 'x', 0));
    engine.sendTo('absent', new Message('other', 'x', 0));
    expect(outbox.take()).toEqual(['other']);
    expect(log.lines).toEqual([expect.stringContaining('no rule [absent]')]);
  });

  it('counts matches, and drops by reason', async () => {
    const { feed, activity } = await runRules(rule('when = payload > 1\nthrottle = 1m'));
    feed('t', 0, 'text', 2, 3);
    expect(activity.countersOf('t/#')).toEqual({ matched: 4, dropped: { when: 2, throttle: 1 } });
  });

  it('tells a watcher what each rule did, until it leaves', async () => {
    const { feed, activity } = await runRules(rule("when = level > 1 and state != 'off'"));
    const traces: Trace[] = [];
    const leave = activity.watch((trace) => traces.push(trace));
    feed('t', { level: 2 }, { level: 2, state: 'on' });
    leave();
    feed('t', { level: 0 });
    expect(traces).toMatchObject([
      {
        drops: [{ reason: 'when', why: "level > 1 and state != 'off' is unknown (level is 2, state is absent)" }],
        sent: [],
      },
      { drops: [], sent: [{ deliveries: [{ target: 'out:a' }] }] },
    ]);
  });
});
