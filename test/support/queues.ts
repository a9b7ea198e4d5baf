// The real queues and journal, on simulated timers.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, vi } from 'vitest';
import type { Job } from '../../src/service/index.js';
import type { Target } from '../../src/service/target.js';
import { openDelivery, scriptedTarget } from './delivery.js';
import { tempFolder } from './processes.js';

/** For each test of the file. */
export function simulateTime() {
  beforeEach(() => void vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] }));
  afterEach(() => void vi.useRealTimers());
}

/** Lets simulated time pass, with real turns of the event loop in between. */
export async function pass(milliseconds: number, step = 250) {
  for (let left = milliseconds; left >= 0; left -= step) {
    for (let turn = 0; turn < 30; turn++) await nextTurn();
    await vi.advanceTimersByTimeAsync(Math.min(step, left));
  }
}

export const open = (targets: Target[], limits = {}) => openDelivery(tempFolder().path, targets, limits);

/** A target that records each attempt, and throws what `fault` returns. */
export function target(id: string, fault: (message: string) => unknown = () => undefined, policy = {}) {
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
