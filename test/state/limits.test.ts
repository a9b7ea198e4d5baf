import { describe, expect, it } from 'vitest';
import { numbered } from '../support/delivery.js';
import { startInstance } from '../support/instance.js';
import { runRules } from '../support/rules.js';

const ALERT = '[hot/{id}]\ntargets = out:a\nwhen = v > 0\nfor = 1m\nformat = {id} on\nresolved = {id} off\n';

describe('beyond max_state', () => {
  it('the oldest pending alerts go, and no firing one, also after a restart', async () => {
    const bench = await runRules(ALERT);
    bench.feed('hot/first', { v: 1 });
    expect(await bench.wait('1m')).toEqual(['first on']);
    await bench.restart();
    bench.state.maxBytes = 100_000;
    for (const id of numbered(100)) bench.feed(`hot/${id}`, { v: 1, rest: id.padEnd(20_000) });
    expect(bench.state.bytes).toBeLessThanOrEqual(100_000);
    expect(bench.feed('hot/first', { v: 0 })).toEqual(['first off']);
    expect((await bench.wait('1m')).sort()).toEqual(['96 on', '97 on', '98 on', '99 on']);
    expect(bench.log.lines).toEqual([expect.stringMatching(/\[hot\/{id}\] forgets its oldest keys.*max_state/)]);
  });

  it('the rule with the most state pays', async () => {
    const { feed, state } = await runRules(
      '[few]\ntargets = out:a\nchanged = payload\n[many/#]\ntargets = out:b\nchanged = 1',
    );
    state.maxBytes = 20_000;
    feed('few', 'same');
    for (const id of numbered(1000)) feed(`many/${id}`, 'x');
    expect([feed('few', 'same'), feed('many/999', 'x'), feed('many/0', 'x')]).toEqual([[], [], ['x']]);
  });

  it('firing alerts go when nothing else is left', async () => {
    const { publish, drained, instance } = await startInstance(
      `[defaults]\nmax_state = 20KiB\n${ALERT.replace('for = 1m\n', '')}`,
    );
    await Promise.all(numbered(300).map((id) => publish(`hot/${id}`, { v: 1 })));
    await drained();
    expect(instance.core.state.bytes).toSatisfy((bytes) => bytes > 10_000 && bytes <= 20_480);
  });
});

it('beyond 100,000 keys, a firing alert is not among those that go', async () => {
  const { feed, wait, log } = await runRules(ALERT);
  feed('hot/first', { v: 1 });
  await wait('1m');
  for (let id = 0; id < 100_001; id++) feed(`hot/${id}`, '{"v":1}');
  expect(feed('hot/first', { v: 0 })).toEqual(['first off']);
  expect(log.lines).toEqual([expect.stringContaining('more than 100000 keys')]);
});
