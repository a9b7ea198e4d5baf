import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { type Job, Rejected, Unavailable } from '../../src/service/index.js';
import { delivery, numbered, openDelivery, scriptedTarget } from '../support/delivery.js';
import { tempFolder } from '../support/processes.js';
import { open, pass, simulateTime, target } from '../support/queues.js';

simulateTime();

describe('outcomes', () => {
  it('waits out an outage with a doubling back-off of at most a minute, and reports it once', async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('no route for s3cret'));
    const { enqueue, events, log } = await open([web]);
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

  it('begins with a short pause again after a delivery has arrived', async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('down'));
    const { enqueue } = await open([web]);
    enqueue('web', 'a');
    await pass(20_000);
    down = false;
    await pass(20_000);
    down = true;
    enqueue('web', 'b');
    await pass(1250);
    expect(web.attempts.filter(({ message }) => message === 'b')).toHaveLength(2);
  });

  it('waits as long as the target asks', async () => {
    const web = target('web', () => web.attempts.length === 1 && new Unavailable('busy', { retryAfter: 90_000 }));
    (await open([web])).enqueue('web', 'a');
    await pass(91_000, 1000);
    expect(web.gaps()).toEqual([90_000]);
  });

  it('tries a rejection once, and goes on', async () => {
    const web = target('web', (message) => message === 'bad' && new Rejected('400'));
    const { enqueue, dead, events } = await open([web]);
    enqueue('web', 'bad', 'fine');
    await pass(0);
    expect(web.attempts.map(({ message }) => message)).toEqual(['bad', 'fine']);
    expect(await dead()).toEqual(['bad: 400']);
    expect(events).toEqual(['deadletter']);
  });

  it("gives up after max_age, the rule's before the service's, and a resent letter starts afresh", async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('down'), { max_age: '1m' });
    const { dispatcher, operations, enqueue, dead } = await open([web]);
    dispatcher.enqueue(delivery('web', 'command', { maxAge: 5000 }));
    enqueue('web', 'note');
    await pass(20_000);
    expect(await dead()).toEqual(['command: it was older than max_age (5s), after: down']);
    await pass(120_000, 2000);
    expect(await dead()).toHaveLength(2);
    down = false;
    expect(await operations.retry({ target: 'web' })).toEqual({ count: 2 });
    await pass(100);
    expect([web.got, await dead()]).toEqual([['command', 'note'], []]);
  });

  it('aborts a hung send, which meanwhile delays no other queue', async () => {
    const signals: AbortSignal[] = [];
    const hung = scriptedTarget('hung', { send: (_, signal) => new Promise(() => signals.push(signal)) });
    const quick = target('quick');
    const { enqueue, record } = await open([hung, quick]);
    enqueue('hung', 'a');
    enqueue('quick', 'b');
    await pass(0);
    expect(quick.got).toEqual(['b']);
    await pass(12_000);
    expect(signals.map(({ aborted }) => aborted)).toEqual([true, false]);
    expect(record('hung').lastError?.text).toBe('no answer within 10s');
  });

  it('raises no event for a failure to deliver an event', async () => {
    const { dispatcher, events, dead } = await open([target('web', () => new Rejected('no'))]);
    dispatcher.enqueue(delivery('web', 'event', { rule: 'failover' }));
    await pass(100);
    expect([await dead(), events]).toEqual([['event: no'], []]);
  });
});

describe('policies', () => {
  it('delays what is beyond rate_limit', async () => {
    const web = target('web', undefined, { rate_limit: '2/1m' });
    (await open([web])).enqueue('web', ...numbered(5));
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
    (await open([web])).enqueue('web', ...numbered(5));
    await pass(0);
    expect(finish).toHaveLength(3);
    finish[1]?.();
    await pass(0);
    expect(finish).toHaveLength(4);
  });

  it('moves on to the fallback at the first failure, and at once past a waiting queue', async () => {
    const [first, spare] = [target('first', () => new Unavailable('down')), target('spare')];
    const { dispatcher } = await open([first, spare]);
    const send = (text: string) => dispatcher.enqueue(delivery('first', text, { fallback: delivery('spare', text) }));
    send('a');
    send('b');
    await pass(0);
    send('c');
    await pass(0);
    expect([first.attempts.length, spare.got]).toEqual([1, ['a', 'b', 'c']]);
  });

  it('moves a backlog that is mostly on disk to the fallback, in order', async () => {
    const [hung, spare] = [scriptedTarget('hung', { send: () => new Promise(() => {}) }), target('spare')];
    const { dispatcher, record } = await open([hung, spare]);
    const texts = numbered(120).map((text) => text.padEnd(50_000));
    for (const text of texts) dispatcher.enqueue(delivery('hung', text, { fallback: delivery('spare', text) }));
    await pass(10_750);
    while (spare.got.length < texts.length) await pass(5);
    expect(spare.got.map(Number)).toEqual(texts.map(Number));
    expect(record('hung').counts.unavailable).toBe(1);
  });

  it('keeps batches within what a slow link carries before the timeout', async () => {
    const got: string[] = [];
    const sendBatch = async (jobs: readonly Job<unknown>[]) => {
      await new Promise((done) => setTimeout(done, jobs.length * 20));
      got.push(...jobs.map(({ message }) => message));
    };
    const { enqueue, events } = await open([scriptedTarget('slow', { sendBatch })]);
    enqueue('slow', ...numbered(3000));
    await pass(80_000, 500);
    expect([got, events]).toEqual([numbered(3000), []]);
  });

  it('loses nothing of a large backlog to a target that is misspelt for a while', async () => {
    let down = true;
    const web = target('web', () => down && new Unavailable('down'));
    const { enqueue, dispatcher, configure, dead } = await open([web], { max_queue: 20_000 });
    enqueue('web', ...numbered(150));
    await pass(0);
    configure([]);
    await pass(100);
    dispatcher.capacity.expireDeadLetters();
    down = false;
    configure([web]);
    await pass(500, 50);
    expect([...(await dead()).map((letter) => letter.split(':')[0]), ...web.got]).toEqual(numbered(150));
  });

  it('makes dead letters of what waits for a target that has left the configuration', async () => {
    const { enqueue, configure, dead } = await open([target('web', () => new Unavailable('down'))]);
    enqueue('web', 'a');
    await pass(0);
    configure([]);
    await pass(0);
    expect(await dead()).toEqual(['a: the target is not in the configuration']);
  });

  it('drops the oldest of the longest queue, and counts it', async () => {
    let down = true;
    const [long, short] = ['long', 'short'].map((id) => target(id, () => down && new Unavailable('down')));
    const world = await open([long, short], { max_queue: 10_000, when_full: 'drop_oldest' });
    world.enqueue('short', 'kept');
    await pass(0);
    for (const payload of numbered(300)) {
      world.enqueue('long', payload);
      await world.journal.attempted();
    }
    down = false;
    await pass(8000);
    const { dropped } = world.record('long').counts;
    expect(dropped).toBeGreaterThan(200);
    expect([long.got, short.got]).toEqual([numbered(300 - dropped, dropped), ['kept']]);
    expect(world.events.filter((event) => event === 'queuefull')).toHaveLength(1);
  });

  it('takes nothing in from when it is full until it is down to 90%', async () => {
    const web = target('web', undefined, { rate_limit: '1/1s' });
    const { enqueue, dispatcher, journal } = await open([web]);
    const { capacity, backlogs } = dispatcher;
    enqueue('web', ...numbered(40, 10));
    await journal.attempted();
    const max_queue = backlogs.bytes;
    capacity.limits = { max_queue, when_full: 'pause' };
    while (!capacity.hasRoom) await pass(250);
    expect(backlogs.bytes / max_queue).toSatisfy((share) => share < 0.9 && share > 0.85);
  });

  it('keeps dead letters for 30 days and within a quarter of max_queue', async () => {
    const { enqueue, dispatcher, journal, dead } = await open([target('web', () => new Rejected('no'))], {
      max_queue: 8000,
    });
    enqueue('web', ...numbered(25));
    await pass(2000);
    await journal.attempted();
    dispatcher.capacity.expireDeadLetters();
    await pass(0);
    expect((await dead()).length + dispatcher.capacity.expiredLetters).toBe(25);
    expect([(await dead()).at(-1), (await dead()).length < 20]).toEqual(['24: no', true]);
    vi.setSystemTime(Date.now() + 31 * 24 * 3_600_000);
    dispatcher.capacity.expireDeadLetters();
    await pass(0);
    expect(await dead()).toEqual([]);
  });
});

const command = fc.oneof(
  {
    weight: 4,
    arbitrary: fc.record({
      kind: fc.constant('send'),
      queue: fc.nat(1),
      count: fc.constantFrom(1, 2, 7, 700),
      bad: fc.nat(700),
    }),
  },
  { weight: 2, arbitrary: fc.record({ kind: fc.constant('toggle'), queue: fc.nat(1) }) },
  { weight: 3, arbitrary: fc.record({ kind: fc.constant('wait'), milliseconds: fc.constantFrom(0, 10, 3000) }) },
  fc.record({ kind: fc.constantFrom('restart', 'reload') }),
);

it('agrees with a model: each message arrives once and in order, or is a dead letter', async () => {
  const property = fc.asyncProperty(fc.array(command, { maxLength: 25, size: 'max' }), async (commands) => {
    const folder = tempFolder().path;
    const queues = [0, 1].map(() => ({ down: false, sent: [] as string[], got: [] as string[] }));
    const isBad = (message: string) => message.startsWith('bad');
    const targets = queues.map((queue, index) => {
      // Like a transaction, it takes all of a batch or nothing.
      const sendBatch = (jobs: readonly Job<unknown>[]) => {
        if (queue.down) throw new Unavailable('down');
        if (jobs.some(({ message }) => isBad(message))) throw new Rejected('bad row');
        queue.got.push(...jobs.map(({ message }) => message));
      };
      return scriptedTarget(`queue${index}`, index === 0 ? { sendBatch } : { send: (job) => sendBatch([job]) });
    });
    let world = await openDelivery(folder, targets);
    let serial = 0;
    for (const step of commands) {
      if (step.kind === 'send') {
        // The padding pushes a long backlog out of memory, so that it is read back from disk.
        const padding = step.count > 100 ? ' '.repeat(2000) : '';
        const texts = Array.from(
          { length: step.count },
          (_, at) => `${at === step.bad % (2 * step.count) ? 'bad' : ''}${serial++}${padding}`,
        );
        queues[step.queue].sent.push(...texts);
        world.enqueue(`queue${step.queue}`, ...texts);
      } else if (step.kind === 'toggle') queues[step.queue].down = !queues[step.queue].down;
      else if (step.kind === 'wait') await pass(step.milliseconds, 1000);
      else if (step.kind === 'reload') world.configure(targets);
      else {
        await world.close();
        world = await openDelivery(folder, targets);
      }
    }
    for (const queue of queues) queue.down = false;
    while (world.dispatcher.backlogs.all().some(({ count }) => count > 0)) {
      world.dispatcher.retry(() => true);
      await pass(0);
    }
    await pass(10);
    expect(queues.map(({ got }) => got)).toEqual(queues.map(({ sent }) => sent.filter((text) => !isBad(text))));
    const bad = queues.flatMap(({ sent }) => sent.filter(isBad)).map((text) => `${text}: bad row`);
    expect((await world.dead()).sort()).toEqual(bad.sort());
    expect(world.dispatcher.backlogs.bytes).toBe(0);
    await world.close();
  });
  await fc.assert(property, { seed: 20_261, numRuns: 30 });
});
