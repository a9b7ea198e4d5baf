// Alerts with the real queues behind them.
import { describe, expect, it } from 'vitest';
import { Rejected } from '../../src/service/index.js';
import { numbered } from '../support/delivery.js';
import { startInstance } from '../support/instance.js';
import { until } from '../support/processes.js';

const alert = (lines: string) =>
  `[alert]\ntopic = s/{id}\nwhen = payload > 0\nformat = firing {id}\nresolved = resolved {id}\n${lines}\n`;
const WITH_FALLBACK = `${alert('targets = out:a, out:b\nstrategy = fallback')}[note]\ntargets = out:a\n`;

describe('a fallback', () => {
  it('gets an alarm that waits behind other messages, whatever waits for a third target', async () => {
    const { publish, a, b, c } = await startInstance(`${WITH_FALLBACK}[bulk]\ntargets = out:c`);
    a.hang();
    c.down();
    await publish('bulk', ...numbered(60).map((text) => text.padEnd(100_000)));
    await publish('note', ...numbered(600));
    await publish('s/x', 1);
    a.fail();
    await expect.poll(() => b.got).toEqual(['firing x']);
    expect(a.attempts).not.toContain('firing x');
  });

  it('gets the resolved of its firing, though the first choice is back by then', async () => {
    const world = await startInstance(WITH_FALLBACK);
    const { a, b } = world;
    a.down();
    await world.publish('s/x', 1);
    await world.drained();
    a.up();
    const { publish, drained } = await world.restart();
    await publish('note', 'back');
    await publish('s/x', 0);
    await drained();
    expect([a.got, b.got]).toEqual([['back'], ['firing x', 'resolved x']]);
  });

  it.each([
    ['fail', [[], ['firing x', 'resolved x']]],
    ['up', [['firing x', 'resolved x'], []]],
  ])('lets no resolved overtake a firing whose send hangs, and then ends with %s', async (end, got) => {
    const { publish, drained, a, b } = await startInstance(WITH_FALLBACK);
    a.hang();
    await publish('s/x', 1, 0);
    await until(() => a.attempts.length > 0);
    a[end]();
    await expect.poll(() => [a.got, b.got]).toEqual(got);
    await drained();
    expect([a.got, b.got]).toEqual(got);
  });

  it('gets no resolved of a firing that the first choice got, even while that is down', async () => {
    const { publish, drained, operations, a, b } = await startInstance(WITH_FALLBACK);
    await publish('s/x', 1);
    await drained();
    a.down();
    await publish('s/x', 0);
    await until(() => a.attempts.length > 1);
    a.up();
    await operations.flush({});
    await drained();
    expect([a.got, b.got]).toEqual([['firing x', 'resolved x'], []]);
  });
});

it('a resolved joins a firing that is a dead letter, and both can be sent again', async () => {
  const { publish, drained, dead, operations, instance, a, b } = await startInstance(alert('targets = out:a, out:b'));
  a.fault = () => new Rejected('no');
  await publish('s/x', 1);
  await drained();
  expect(instance.alerts(9).newest).toMatchObject([{ notified: ['out:b'] }]);
  a.up();
  await publish('s/x', 0);
  await drained();
  expect(await dead()).toEqual(['firing x: no', 'resolved x: its firing is a dead letter']);
  await operations.retry({});
  await drained();
  expect([a.got, b.got]).toEqual([0, 1].map(() => ['firing x', 'resolved x']));
});

it('a firing is sent only once its state is on disk', async () => {
  const { publish, drained, instance, a } = await startInstance(alert('targets = out:a'));
  const onDisk: string[][] = [];
  a.fault = () => void onDisk.push(instance.core.journal.store.tables());
  await publish('s/x', 1);
  await drained();
  expect(onDisk).toEqual([expect.arrayContaining([expect.stringContaining('["alert","alert"')])]);
});

it('a mute of a rule that does not exist is refused', async () => {
  const { instance } = await startInstance(alert('targets = out:a'));
  await expect(instance.mute('alart', 1)).rejects.toThrow('there is no rule [alart]; did you mean [alert]?');
});
