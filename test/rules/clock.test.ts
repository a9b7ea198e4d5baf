import { expect, it, onTestFinished, vi } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { Message } from '../../src/message/message.js';
import { SimulatedClock } from '../../src/trial/simulation.js';
import { compile, gate, openEngine, runRules } from '../support/rules.js';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;

/** An alert whose wait has just begun, on the system's clock with fake timers. */
async function pendingAlert(wait: string) {
  const { rules } = await compile(`[t]\ntargets = out:a\nwhen = true\nfor = ${wait}`);
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { engine, outbox } = openEngine(systemClock);
  engine.load(rules);
  engine.handle(new Message('t', 'alarm', Date.now()));
  return (milliseconds: number) => vi.advanceTimersByTime(milliseconds) && outbox.take();
}

it('waits longer than setTimeout can', async () => {
  const sentWithin = await pendingAlert('26d');
  expect([sentWithin(26 * DAY - 1), sentWithin(1)]).toEqual([[], ['alarm']]);
});

it('notices within a minute that the clock was set forward', async () => {
  const sentWithin = await pendingAlert('1d');
  vi.setSystemTime(Date.now() + DAY);
  expect(sentWithin(MINUTE)).toEqual(['alarm']);
});

it('begins the wait again when the clock is set back, rather than wait for it to catch up', async () => {
  const sentWithin = await pendingAlert('5m');
  vi.setSystemTime(Date.now() - 365 * DAY);
  expect([sentWithin(4 * MINUTE), sentWithin(2 * MINUTE)]).toEqual([[], ['alarm']]);
});

it('lets no timer fire early for a message that arrived before the clock was set back', async () => {
  const { engine, clock, feed, outbox } = await runRules('[t/+]\ntargets = out:a\nsilent_for = 5m');
  feed('t/1', 'alive');
  engine.handle(new Message('t/2', 'waited in the inbox', clock.now() + DAY));
  expect(outbox.take()).toEqual([]);
});

it('begins the wait anew also for a message that was in a function when the clock was set back', async () => {
  const filter = gate();
  const ini = '[t/+]\ntargets = out:a\nfilter = slow()\nwhen = true\nfor = 5m';
  const { rules } = await compile(ini, { functions: { slow: filter.call } });
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { engine, outbox } = openEngine(systemClock);
  engine.load(rules);
  for (const name of ['first', 'second']) engine.handle(new Message(`t/${name}`, name, Date.now()));
  filter.calls[0].resolve(false);
  await vi.advanceTimersByTimeAsync(1);
  vi.setSystemTime(Date.now() - DAY);
  await vi.advanceTimersByTimeAsync(MINUTE);
  filter.calls[1].resolve(false);
  await vi.advanceTimersByTimeAsync(6 * MINUTE);
  expect(outbox.take().sort()).toEqual(['first', 'second']);
});

it("begins the wait anew for a group's next owner, if the clock was set back in between", async () => {
  const ini = '[t]\ntargets = out:a\nwhen = true\nfor = 5m';
  const { feed, state, store, clock } = await runRules(ini);
  feed('t', 'alarm');
  await state.journal.close();
  const behind = new SimulatedClock(clock.now() - DAY);
  const { engine, outbox } = openEngine(behind, { store, isShared: true });
  engine.load((await compile(ini)).rules);
  await behind.advance(engine, behind.now() + 5 * MINUTE);
  expect(outbox.take()).toEqual(['alarm']);
});
