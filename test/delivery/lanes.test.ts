import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { type Job, Rejected, Unavailable } from '../../src/service/index.js';
import type { Target } from '../../src/service/target.js';
import { delivery, numbered, openDelivery, scriptedTarget } from '../support/delivery.js';
import { tempFolder } from '../support/processes.js';

beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] }));
afterEach(() => void vi.useRealTimers());

/** Lets simulated time pass, with real turns of the event loop in between. */
async function pass(milliseconds: number, step = 250) {
  for (let left = milliseconds; left >= 0; left -= step) {
    for (let turn = 0; turn < 30; turn++) await nextTurn();
    await vi.advanceTimersByTimeAsync(Math.min(step, left));
  }
}

const open = (targets: Target[], limits = {}) => openDelivery(tempFolder().path, targets, limits);

/** A target that records each attempt, and throws what `fault` returns. */
function target(id: string, fault: (message: string) => unknown = () => undefined, policy = {}) {
  const attempts: { message: string; at: number }[] = [];
  const got: string[] = [];
  const send = ({ message }: Job<unknown>) => {
    attempts.push({ message, at: performance.now() });
    const error = fault(message);
    if (error) throw error;
    got.push(message);
  };
  const gaps = () => attempts.slice(1).map(({ at }, index) => at - (attempts[index]?.at ?? 0));
  return { ...scriptedTarget(id, { send }, policy), attempts, got, gaps };
}

describe('outcomes', () => {
  it('waits out an outage with a doubling back-off of at most a minute, and reports it once', async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('no route for s3cret'));
    const { enqueue, events, log } = open([web]);
    enqueue('web', 'a', 'b');
    await pass(200_000);
    for (const [index, gap] of web.gaps().entries()) {
      const full = Math.min(1000 * 2 ** index, 60_000);
      expect(gap).toBeGreaterThanOrEqual(0.8 * full - 1);
      expect(gap).toBeLessThanOrEqual(full + 250);
    }
    down = false;
    await pass(60_000, 5000);
    expect(web.got).toEqual(['a', 'b']);
    expect(events).toEqual(['targetdown', 'targetrecovered']);
    expect(log.lines.join('\n')).toContain('web is unavailable: no route for ***');
  });

  it('waits as long as the target asks', async () => {
    const web = target('web', () => web.attempts.length === 1 && new Unavailable('busy', { retryAfter: 90_000 }));
    open([web]).enqueue('web', 'a');
    await pass(91_000, 1000);
    expect(web.gaps()).toEqual([90_000]);
  });

  it('tries an unknown error five times and a rejection once, and goes on', async () => {
    const faults = { odd: new Error('500'), bad: new Rejected('400') };
    const web = target('web', (message) => faults[message]);
    const { enqueue, dead, events } = open([web]);
    enqueue('web', 'odd', 'bad', 'fine');
    await pass(16_000);
    expect(web.attempts.map(({ message }) => message)).toEqual([...Array(5).fill('odd'), 'bad', 'fine']);
    expect(dead()).toEqual(['odd: 500', 'bad: 400']);
    expect(events).toEqual(['deadletter']);
  });

  it("gives up after max_age, the rule's before the service's, and a resent letter starts afresh", async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('down'), { max_age: '1m' });
    const { dispatcher, journal, enqueue, dead } = open([web]);
    dispatcher.outbox.enqueue(delivery('web', 'command', { maxAge: 5000 }));
    enqueue('web', 'note');
    await pass(20_000);
    expect(dead()).toEqual(['command: it was older than max_age (5s), after: down']);
    await pass(120_000, 2000);
    expect(dead()).toHaveLength(2);
    down = false;
    expect(await journal.resend({ target: 'web' })).toBe(2);
    await pass(100);
    expect([web.got, dead()]).toEqual([['command', 'note'], []]);
  });

  it('aborts a hung send, which meanwhile delays no other lane', async () => {
    const signals: AbortSignal[] = [];
    const hung = scriptedTarget('hung', { send: (_, signal) => new Promise(() => signals.push(signal)) });
    const quick = target('quick');
    const { enqueue, dispatcher } = open([hung, quick]);
    enqueue('hung', 'a');
    enqueue('quick', 'b');
    await pass(0);
    expect(quick.got).toEqual(['b']);
    await pass(12_000);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
    expect(dispatcher.monitor.record('hung').lastError?.text).toBe('no answer within 10s');
  });

  it('raises no event for a failure to deliver an event', async () => {
    const { dispatcher, events, dead } = open([target('web', () => new Rejected('no'))]);
    dispatcher.outbox.enqueue(delivery('web', 'event', { rule: 'failover' }));
    await pass(100);
    expect([dead(), events]).toEqual([['event: no'], []]);
  });
});

describe('policies', () => {
  it('delays what is beyond rate_limit', async () => {
    const web = target('web', undefined, { rate_limit: '2/1m' });
    open([web]).enqueue('web', ...numbered(5));
    await pass(125_000, 1000);
    expect(web.gaps()).toEqual([0, 60_000, 0, 60_000]);
  });

  it('has as many sends under way as concurrency allows', async () => {
    const finish: (() => void)[] = [];
    const web = scriptedTarget(
      'web',
      { send: () => new Promise<void>((done) => finish.push(done)) },
      { concurrency: 3 },
    );
    open([web]).enqueue('web', ...numbered(5));
    await pass(0);
    expect(finish).toHaveLength(3);
    finish[1]?.();
    await pass(0);
    expect(finish).toHaveLength(4);
  });

  it('moves on to the fallback at the first failure, and at once past a waiting lane', async () => {
    const [first, spare] = [target('first', () => new Unavailable('down')), target('spare')];
    const { dispatcher } = open([first, spare]);
    const send = (text: string) =>
      dispatcher.outbox.enqueue(delivery('first', text, { fallback: delivery('spare', text) }));
    send('a');
    send('b');
    await pass(0);
    send('c');
    await pass(0);
    expect([first.attempts.length, spare.got]).toEqual([1, ['a', 'b', 'c']]);
  });

  it('moves a backlog that is mostly on disk to the fallback, in order', async () => {
    const [hung, spare] = [scriptedTarget('hung', { send: () => new Promise(() => {}) }), target('spare')];
    const { dispatcher } = open([hung, spare]);
    const texts = numbered(120).map((text) => text.padEnd(50_000));
    for (const text of texts) dispatcher.outbox.enqueue(delivery('hung', text, { fallback: delivery('spare', text) }));
    await pass(10_750);
    while (spare.got.length < texts.length) await pass(5);
    expect(spare.got.map(Number)).toEqual(texts.map(Number));
    expect(dispatcher.monitor.record('hung').counts.unavailable).toBe(1);
  });

  it('keeps batches within what a slow link carries before the timeout', async () => {
    const got: string[] = [];
    const sendBatch = async (jobs: readonly Job<unknown>[]) => {
      await new Promise((done) => setTimeout(done, jobs.length * 20));
      got.push(...jobs.map(({ message }) => message));
    };
    const { enqueue, events } = open([scriptedTarget('slow', { sendBatch })]);
    enqueue('slow', ...numbered(3000));
    await pass(80_000, 500);
    expect([got, events]).toEqual([numbered(3000), []]);
  });

  it('loses nothing of a large backlog to a target that is misspelt for a while', async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('down'));
    const { enqueue, dispatcher, dead } = open([web], { max_queue: 20_000 });
    enqueue('web', ...numbered(150));
    await pass(0);
    await dispatcher.configure([]);
    await pass(100);
    dispatcher.capacity.expireDeadLetters();
    down = false;
    await dispatcher.configure([web]);
    await pass(500, 50);
    expect([...dead().map((letter) => letter.split(':')[0]), ...web.got]).toEqual(numbered(150));
  });

  it('makes dead letters of what waits for a target that has left the configuration', async () => {
    const { enqueue, dispatcher, dead } = open([target('web', () => new Unavailable('down'))]);
    enqueue('web', 'a');
    await pass(0);
    await dispatcher.configure([]);
    await pass(0);
    expect(dead()).toEqual(['a: the target is not in the configuration']);
  });

  it('drops the oldest of the longest lane, and counts it', async () => {
    let down = true;
    const [long, short] = ['long', 'short'].map((id) => target(id, () => down && new Unavailable('down')));
    const world = open([long, short], { max_queue: 10_000, when_full: 'drop_oldest' });
    world.enqueue('short', 'kept');
    await pass(0);
    for (const payload of numbered(300)) {
      world.enqueue('long', payload);
      await nextTurn();
    }
    down = false;
    await pass(8000);
    const { dropped } = world.dispatcher.monitor.record('long').counts;
    expect(dropped).toBeGreaterThan(200);
    expect([long.got, short.got]).toEqual([numbered(300 - dropped, dropped), ['kept']]);
    expect(world.events.filter((event) => event === 'queuefull')).toHaveLength(1);
  });

  it('keeps dead letters for 30 days and within a quarter of max_queue', async () => {
    const { enqueue, dispatcher, dead } = open([target('web', () => new Rejected('no'))], { max_queue: 8000 });
    enqueue('web', ...numbered(25));
    await pass(2000);
    dispatcher.capacity.expireDeadLetters();
    await pass(0);
    expect(dead().length + dispatcher.capacity.expiredLetters).toBe(25);
    expect([dead().at(-1), dead().length < 20]).toEqual(['24: no', true]);
    vi.setSystemTime(Date.now() + 31 * 24 * 3_600_000);
    dispatcher.capacity.expireDeadLetters();
    await pass(0);
    expect(dead()).toEqual([]);
  });
});

const command = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant('send'),
      lane: fc.nat(1),
      count: fc.constantFrom(1, 2, 7, 700),
      bad: fc.nat(700),
    }),
  },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('toggle'), lane: fc.nat(1) }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('wait'), milliseconds: fc.constantFrom(0, 10, 3000) }) },
  fc.record({ kind: fc.constantFrom('restart', 'reload') }),
);

it('agrees with a model: each message arrives once and in order, or is a dead letter', async () => {
  const property = fc.asyncProperty(fc.array(command, { maxLength: 25, size: 'max' }), async (commands) => {
    const folder = tempFolder().path;
    const lanes = [0, 1].map(() => ({ down: false, sent: [] as string[], got: [] as string[] }));
    const isBad = (message: string) => message.startsWith('bad');
    const targets = lanes.map((lane, index) => {
      // Like a transaction, it takes all of a batch or nothing.
      const sendBatch = (jobs: readonly Job<unknown>[]) => {
        if (lane.down) throw new Unavailable('down');
        if (jobs.some(({ message }) => isBad(message))) throw new Rejected('bad row');
        lane.got.push(...jobs.map(({ message }) => message));
      };
      return scriptedTarget(`lane${index}`, index === 0 ? { sendBatch } : { send: (job) => sendBatch([job]) });
    });
    let world = openDelivery(folder, targets);
    let serial = 0;
    for (const step of commands) {
      if (step.kind === 'send') {
        // The padding pushes a long backlog out of memory, so that it is read back from disk.
        const padding = step.count > 100 ? ' '.repeat(2000) : '';
        const texts = Array.from(
          { length: step.count },
          (_, at) => `${at === step.bad % (2 * step.count) ? 'bad' : ''}${serial++}${padding}`,
        );
        lanes[step.lane].sent.push(...texts);
        world.enqueue(`lane${step.lane}`, ...texts);
      } else if (step.kind === 'toggle') lanes[step.lane].down = !lanes[step.lane].down;
      else if (step.kind === 'wait') await pass(step.milliseconds, 1000);
      else if (step.kind === 'reload') await world.dispatcher.configure(targets);
      else {
        await world.close();
        world = openDelivery(folder, targets);
      }
    }
    for (const lane of lanes) lane.down = false;
    world.dispatcher.retryIf(() => true);
    while ([...world.journal.backlogs.values()].some(({ count }) => count > 0)) await pass(0);
    await pass(10);
    expect(lanes.map(({ got }) => got)).toEqual(lanes.map(({ sent }) => sent.filter((text) => !isBad(text))));
    const bad = lanes.flatMap(({ sent }) => sent.filter(isBad)).map((text) => `${text}: bad row`);
    expect(world.dead().sort()).toEqual(bad.sort());
    expect(world.journal.queuedBytes).toBe(0);
    await world.close();
  });
  await fc.assert(property, { seed: 20_261, numRuns: 30 });
});
