import { describe, expect, it } from 'vitest';
import { numbered } from '../support/delivery.js';
import { startInstance } from '../support/instance.js';

describe('a message beyond the limits of each', () => {
  it.each([
    ['too many items', { items: Array(100_001).fill(0) }, '{_item}', 'the limit of each is 100000'],
    ['too much text', { items: numbered(200), rest: 'x'.repeat(1e6) }, '{_item}{rest}', 'the limit of 128'],
  ])('with %s is a dead letter, which a retry gives to that rule alone', async (_, payload, format, reason) => {
    const other = '[other]\ntopic = t\ntargets = out:b\nformat = other\n';
    const first = await startInstance(`${other}[t]\ntargets = out:a\neach = items\nformat = ${format}`);
    await first.publish('t', payload);
    await first.drained();
    expect(await first.operations.retry({})).toEqual({ count: 1 });
    await first.drained();
    expect([first.a.got, await first.dead()]).toEqual([[], [expect.stringContaining(reason)]]);

    const { operations, drained, dead, a, b } = await first.restart(`${other}[t]\ntargets = out:a\nformat = whole`);
    await operations.retry({});
    await drained();
    expect([a.got, b.got, await dead()]).toEqual([['whole'], ['other'], []]);
  });
});

it('a busy function leaves the queues their turns', async () => {
  let calls = 0;
  const busy = () => {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    return String(calls++);
  };
  const { publish, drained, a } = await startInstance('[t]\ntargets = out:a\nformat = busy()', { functions: { busy } });
  const callsAtSend: number[] = [];
  a.fault = () => void callsAtSend.push(calls);
  await publish('t', ...numbered(100));
  await drained();
  expect(a.got).toEqual(numbered(100));
  expect(callsAtSend.filter((count) => count < 100).length).toBeGreaterThan(5);
});
