import { describe, expect, it } from 'vitest';
import { Message } from '../../src/message/message.js';
import { SimulatedClock } from '../../src/trial/simulation.js';
import { compile, openEngine, runRules } from '../support/rules.js';

const alert = (lines = '') =>
  `[hot]\ntopic = t/#\ntargets = out:a\nwhen = payload > 30\nformat = hot {payload}\nresolved = fine {payload}\n${lines}`;
const silence = (lines = '') =>
  `[quiet]\ntopic = t/{id}\ntargets = out:a\nsilent_for = 10m\nformat = {id} silent\nresolved = {id} back\n${lines}`;

describe('an alert', () => {
  it('fires once for each key, stays as it is on the unknown, and clears as a success', async () => {
    const { feed, publish, outbox, engine, clock } = await runRules(alert('severity = failure'));
    expect(feed('t/1', 29, 31, 'n/a', 32)).toEqual(['hot 31']);
    expect(engine.alerts(9).newest).toMatchObject([
      { rule: 'hot', key: 't/1', since: clock.now(), state: 'firing', notified: ['out:a'] },
    ]);
    publish('t/2', 40);
    publish('t/1', 20);
    expect(outbox.deliveries).toMatchObject([
      { body: 'hot 40', severity: 'failure' },
      { body: 'fine 20', severity: 'success' },
    ]);
  });

  it('waits anew when the condition breaks, and repeats with the latest data', async () => {
    const { feed, wait } = await runRules(alert('for = 5m\nrepeat = 1h'));
    feed('t', 31);
    await wait('4m');
    feed('t', 20, 32);
    expect(await wait('4m')).toEqual([]);
    feed('t', 33, 'n/a');
    expect(await wait('1m')).toEqual(['hot 33']);
    feed('t', 34);
    expect(await wait('2h')).toEqual(['hot 34', 'hot 34']);
    expect([feed('t', 1), await wait('1d')]).toEqual([['fine 1'], []]);
  });

  it('clears only when until is true', async () => {
    const { feed } = await runRules(alert('until = payload < 25'));
    expect(feed('t', 31, 28, 31, 24, 28, 31)).toEqual(['hot 31', 'fine 24', 'hot 31']);
  });

  it('keeps its state by key, and lets no message without one pass', async () => {
    const { feed } = await runRules(
      '[t]\ntargets = out:a\neach = _json\nkey = id\nwhen = v > 1\nformat = {id}\nresolved = -{id}',
    );
    expect(
      feed(
        't',
        [{ id: 'a', v: 2 }, { id: 'b', v: 2 }, { v: 2 }],
        [
          { id: 'a', v: 2 },
          { id: 'b', v: 0 },
        ],
      ),
    ).toEqual(['a', 'b', '-b']);
  });
});

describe('a late message in a group', () => {
  it('is not put out of date by a newer one between when and until', async () => {
    const clock = new SimulatedClock(Date.parse('2025-01-06T12:00'));
    const { engine, outbox } = openEngine(clock, { isShared: true });
    engine.load((await compile(alert('until = payload < 20'))).rules);
    for (const late of ['31', '1']) {
      clock.time += 2000;
      engine.handle(new Message('t', '25', clock.now()));
      engine.handle(new Message('t', late, clock.now() - 1000), undefined, { lateSince: clock.now() - 1000 });
    }
    expect(outbox.take()).toEqual(['hot 31', 'fine 1']);
  });
});

describe('resolved', () => {
  it('follows a firing of the same message, whose targets a function is still choosing', async () => {
    const ini = '[t]\ntargets = pick()\neach = _json\nwhen = v > 1\nformat = hot\nresolved = fine';
    const { publish, routed } = await runRules(ini, { functions: { pick: async () => ['out:b'] } });
    await publish('t', [{ v: 2 }, { v: 0 }]);
    expect(routed()).toEqual(['out:b hot', 'out:b fine']);
  });

  it('is sent exactly when the firing was, whatever throttle and changed say', async () => {
    expect((await runRules(alert('throttle = 1h'))).feed('t', 31, 1, 32, 2)).toEqual(['hot 31', 'fine 1']);
    expect((await runRules(alert('changed = 1'))).feed('t', 31, 1, 32, 2)).toEqual(['hot 31', 'fine 1']);
  });

  it('is not sent if the firing had no text, and is even if it cannot be filled', async () => {
    const { feed } = await runRules('[t]\ntargets = out:a\nwhen = v > 1\nformat = {a}\nresolved = {a}\nmissing = skip');
    expect(feed('t', { v: 2 }, { v: 0, a: 'unsent' }, { v: 2, a: 'sent' }, { v: 0 })).toEqual(['sent', '{"v":0}']);
  });

  it('sets what changed compares with, so that the second leak is told too', async () => {
    const { feed } = await runRules('[t]\ntargets = out:a\nwhen = wet\nchanged = wet\nformat = leak\nresolved = dry');
    const readings = [true, true, false, false, true, true, false].map((wet) => ({ wet }));
    expect(feed('t', ...readings)).toEqual(['leak', 'dry', 'leak', 'dry']);
  });

  it('is made by its function, even if the message lacks the field that chose the target', async () => {
    const { publish, routed } = await runRules('[t]\ntargets = out:{to}\nwhen = v > 0\nformat = on\nresolved = off()', {
      functions: { off: () => 'all clear' },
    });
    publish('t', { v: 1, to: 'b' });
    publish('t', { v: 0 });
    expect(routed()).toEqual(['out:b on', 'out:b all clear']);
  });

  it('goes to those who got the firing', async () => {
    const { publish, routed } = await runRules(alert('strategy = round_robin').replace('out:a', 'out:a, out:b'));
    for (const [topic, value] of [
      ['t/1', 31],
      ['t/2', 32],
      ['t/2', 2],
      ['t/1', 1],
    ] as const)
      publish(topic, value);
    expect(routed()).toEqual(['out:a hot 31', 'out:b hot 32', 'out:b fine 2', 'out:a fine 1']);
  });
});

describe('hours and mutes', () => {
  it('sends an alert that is still firing when its hours begin, and its end at any hour', async () => {
    const { feed, wait, engine } = await runRules(alert('during = 9-17'), { start: '2025-01-06T06:00' });
    expect([feed('t/gone', 31, 1), feed('t/stays', 32, 33), await wait('179m')]).toEqual([[], [], []]);
    expect(engine.alerts(9).newest).toMatchObject([{ key: 't/stays', state: 'held' }]);
    expect([await wait('1m'), await wait('10h'), feed('t/stays', 2)]).toEqual([['hot 33'], [], ['fine 2']]);
  });

  it('sends a held alert with data for which its condition held, so that changed does not swallow it', async () => {
    const { feed, wait, mute } = await runRules(alert('until = payload < 20\nchanged = payload > 30'));
    feed('t', 31, 1);
    mute('hot', '1h');
    expect([feed('t', 32, 25), await wait('1h')]).toEqual([[], ['hot 32']]);
  });

  it('drops messages while a rule is muted, also after a restart', async () => {
    const bench = await runRules('[t]\ntargets = out:a');
    bench.mute('t', '1m');
    await bench.restart('30s');
    expect([bench.feed('t', 1), [...bench.engine.mutes()]]).toEqual([
      [],
      [['t', { at: bench.clock.now() - 30_000, until: bench.clock.now() + 30_000 }]],
    ]);
    await bench.wait('30s');
    expect([bench.feed('t', 2), [...bench.engine.mutes()], bench.tables()]).toEqual([['2'], [], []]);
  });

  it('under a mute, ends an alert that was told and holds a new one back', async () => {
    const { feed, wait, mute } = await runRules(alert());
    feed('t/old', 31);
    mute('hot', '1h');
    expect([feed('t/old', 1), feed('t/brief', 32, 2), feed('t/new', 33), await wait('1m')]).toEqual([
      ['fine 1'],
      [],
      [],
      [],
    ]);
    mute('hot');
    expect(await wait('0')).toEqual(['hot 33']);
  });
});

describe('silent_for', () => {
  it('fires for a key that was heard before, and sends no ordinary message', async () => {
    const { feed, wait } = await runRules(silence());
    expect([await wait('1h'), feed('t/a', 1), feed('t/b', 1), await wait('6m'), feed('t/a', 1)].flat()).toEqual([]);
    expect([await wait('4m'), feed('t/b', 1), await wait('6m')]).toEqual([['b silent'], ['b back'], ['a silent']]);
  });

  it("takes the broker's retained copy for no sign of life", async () => {
    const { engine, clock, wait, outbox } = await runRules(silence());
    const replay = () => engine.handle(new Message('t/a', '1', clock.now(), { retain: true }));
    replay();
    expect(await wait('10m')).toEqual(['a silent']);
    replay();
    expect(outbox.take()).toEqual([]);
  });

  it('does not count the time in which the daemon was off', async () => {
    const { feed, wait, restart } = await runRules(silence());
    feed('t/a', 1);
    await wait('6m');
    await restart('3d');
    expect([await wait('239s'), await wait('62s')]).toEqual([[], ['a silent']]);
  });

  it('fires in the end however often the daemon restarts', async () => {
    const { feed, wait, restart } = await runRules(silence());
    feed('t/a', 1);
    const sent = [];
    for (let count = 0; count < 5; count++) sent.push(...(await restart('1h').then(() => wait('3m'))));
    expect(sent).toEqual(['a silent']);
  });

  it('does not count the time without a broker, nor a leap of the clock', async () => {
    const { feed, wait, engine, clock } = await runRules(silence());
    feed('t/a', 1);
    await wait('3m');
    engine.setHearing(false);
    expect(await wait('1h')).toEqual([]);
    engine.setHearing(true);
    expect(await wait('3m')).toEqual([]);
    clock.time += 365 * 86_400_000;
    expect([await wait('3m'), await wait('2m')]).toEqual([[], ['a silent']]);
  });
});

describe('timeout', () => {
  it("reports each quiet period in mqttwarn's words, whatever when says", async () => {
    const { feed, wait } = await runRules(
      '[t/+]\ntargets = out:a\ntimeout = 30\nwhen = v > 1\nformat = {v}\nmissing = skip',
    );
    const notice = 'Timeout for topic t/+ after 30';
    expect([await wait('70'), feed('t/1', { v: 2 }), await wait('20'), feed('t/2', { v: 0 })]).toEqual([
      [notice, notice],
      ['2'],
      [],
      [],
    ]);
    expect([await wait('29'), await wait('1')]).toEqual([[], [notice]]);
  });

  it('with notify_only_on_timeout sends only the beginnings and ends of silences', async () => {
    const { feed, wait } = await runRules('[t]\ntargets = out:a\ntimeout = 5\nnotify_only_on_timeout = True');
    const received = 'Message received for topic t within 5';
    expect([feed('t', 1, 2), await wait('5'), feed('t', 3, 4)]).toEqual([
      [received],
      ['Timeout for topic t after 5'],
      [received],
    ]);
  });
});

describe('restart and reload', () => {
  it('neither forgets a firing alert nor fires it again', async () => {
    const { feed, restart, wait } = await runRules(alert('for = 5m'));
    feed('t/fired', 31);
    await wait('5m');
    feed('t/pending', 32);
    await restart('2m');
    expect([feed('t/fired', 33), await wait('3m'), feed('t/fired', 1)]).toEqual([[], ['hot 32'], ['fine 1']]);
  });

  it('lets the broker say what happened while the daemon was off, before a timer fires', async () => {
    const bench = await runRules(alert('for = 5m'));
    const { feed, wait } = bench;
    feed('t/cooled', 31);
    feed('t/still', 32);
    await bench.restart('1h');
    bench.engine.setHearing(false);
    expect([await wait('10s'), feed('t/cooled', 1)]).toEqual([[], []]);
    bench.engine.setHearing(true);
    expect(await wait('0')).toEqual(['hot 32']);
  });

  it('keeps the state through an edit of the threshold, and applies a new for', async () => {
    const { feed, reload, wait } = await runRules(alert('for = 1h'));
    feed('t', 31);
    await reload(alert('for = 1m').replace('> 30', '> 40'));
    expect([await wait('1m'), feed('t', 35)]).toEqual([['hot 31'], ['fine 35']]);
  });

  it.each([
    ['is removed', '[other]\ntargets = out:a'],
    ['gets another key', silence('key = id')],
    ['no longer hears the topic', silence().replace('t/{id}', 'u/{id}')],
  ])('drops the timers of a rule that %s', async (_, edited) => {
    const { feed, reload, wait, tables } = await runRules(silence());
    feed('t/a', 1);
    await reload(edited);
    expect(await wait('1h')).toEqual([]);
    expect(tables().filter((name) => name.includes('quiet'))).toEqual([]);
  });

  it('forgets a device that a new when takes out of silent_for', async () => {
    const { feed, reload, wait } = await runRules(silence());
    feed('t/noisy', 1);
    feed('t/failing', 1);
    await reload(silence("when = id != 'noisy'"));
    expect(await wait('1h')).toEqual(['failing silent']);
  });

  it('is not held up by a clock that was set back', async () => {
    const { feed, restart, wait, clock } = await runRules(alert('for = 5m'));
    feed('t', 31);
    clock.time -= 86_400_000;
    await restart();
    expect(await wait('5m')).toEqual(['hot 31']);
  });

  it('reads the state as version 1.0 saved it', async () => {
    const bench = await runRules(alert('repeat = 1h'));
    const at = bench.clock.now();
    const data = `{"topic":"t","payload":"35","time":${at}}`;
    bench.state.journal.setRecord(
      'rules:["alert","hot",""]',
      't',
      `{"at":${at},"phase":"firing","since":${at},"data":${data}}`,
    );
    bench.state.journal.setRecord('rules:["told","hot","","alert"]', 't', `{"at":${at},"targets":["out:b"]}`);
    await bench.restart();
    bench.publish('t', 1);
    expect(bench.routed()).toEqual(['out:b fine 1']);
  });
});
