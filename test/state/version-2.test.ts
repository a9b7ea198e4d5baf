import { describe, expect, it, vi } from 'vitest';
import { openFixture } from '../support/fixtures.js';
import { startInstance } from '../support/instance.js';

/** `wait` is how long the rules' timers run. */
function opened(wait = '1h') {
  const { folder, read } = openFixture('rules-v2');
  vi.stubEnv('WAIT', wait);
  return startInstance(read('rules.ini'), { folder });
}

describe('a state folder of format version 2', () => {
  it("has its firing alert, each key's latest data and the other topics", async () => {
    const { publish, drained, a } = await opened();
    await publish('heating/hall', 'on');
    await publish('window/den', 'shut', 'open');
    await drained();
    expect(a.got).toEqual(['hall wastes heat', 'den is fine', 'den wastes heat']);
  });

  it('has its merged fields, its previous value, its span, its open windows and its counter', async () => {
    const { publish, drained, a } = await opened();
    await publish('plug', { w: 1000 });
    await publish('meter', { at: 1700000000, total: 1 }, { at: 1700000120, total: 109 }, { at: 1700000180, total: 0 });
    await publish('climate', { at: 1700000060, t: 9 });
    await drained();
    expect(a.got).toEqual(['washer 40 1820', '2 5', '1 4', '1.5 dry']);
  });

  it('goes on with its silence and its digest', async () => {
    const { c } = await opened('1s');
    await expect.poll(() => c.got.toSorted()).toEqual(['1\n2', 'pump is silent']);
  });

  it('sends what was waiting, and has its dead letter and its mute', async () => {
    const { publish, drained, dead, a, b } = await opened();
    await publish('muted', 'x');
    await drained();
    expect([a.got, b.got, await dead()]).toEqual([[], ['1x', '2x'], [expect.stringMatching(/^bad: /)]]);
  });
});
