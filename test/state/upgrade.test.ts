import { describe, expect, it, vi } from 'vitest';
import { openFixture } from '../support/fixtures.js';
import { Hooks } from '../support/hooks.js';
import { startInstance } from '../support/instance.js';
import { until } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

/** `wait` is how long the rules' timers run. */
async function upgraded({ wait = '1h', hooks = new Hooks() } = {}) {
  const { folder, read } = openFixture('rules-v1');
  const providers = await startRecorder(() => ({ json: { success: true, result: { status: 'ok' } } }));
  vi.stubEnv('WAIT', wait);
  const adapt = ({ service }) => 'url' in service.options && Object.assign(service.options, { url: providers.url });
  return { ...(await startInstance(read('rules.ini'), { folder, hooks, adapt })), providers };
}

describe('a state folder of release 1.0', () => {
  it('has its firing alerts, and resolves each to those who were told', async () => {
    const first = await upgraded();
    expect(first.instance.alerts(9).newest).toMatchObject([
      { key: 'pulse/meter', notified: ['out:a'] },
      { key: 'hot/cellar', notified: ['chat:me'] },
      { key: 'hot/attic', notified: ['out:a'] },
    ]);
    const { publish, drained, a, me } = await first.restart();
    await publish('hot/cellar', 37, 20);
    await publish('hot/attic', 20);
    await publish('pulse/meter', 'x');
    await drained();
    expect([a.got, me.got]).toEqual([['attic is fine', 'meter is back'], ['cellar is fine']]);
  });

  it('goes on with its pending alerts, its silences and its digest', async () => {
    const { a } = await upgraded({ wait: '1s' });
    const digest = '0\n1\n2\n3\n4\n5\n6\n7\n8\n9\n10\n11';
    await expect.poll(() => a.got.toSorted()).toEqual([digest, 'pump is silent', 'shed is open']);
  });

  it('keeps its mute, its throttle and the last value of changed', async () => {
    const first = await upgraded();
    await first.publish('muted', 'x');
    await first.publish('bell', 4);
    await first.publish('level', 5, 6);
    vi.stubEnv('WAIT', '1s');
    const { publish, drained, a } = await first.restart();
    await publish('bell', 5);
    await drained();
    expect(a.got.filter((text) => !/\n| is /.test(text))).toEqual(['6', '5+3']);
  });

  it('sends what was waiting and no more, and has its dead letter', async () => {
    const { drained, dead, operations, a, b, c, me } = await upgraded();
    await drained();
    expect([b.got, c.got, me.got]).toEqual([['3', '4'], ['first', 'smoke', 'fire'], []]);
    expect(await dead()).toEqual([expect.stringMatching(/^bad: .*answered 400/)]);
    await operations.retry({});
    await expect.poll(() => a.got).toEqual(['bad']);
  });

  it('moves what was waiting to its fallback', async () => {
    const hooks = new Hooks();
    hooks.c.down();
    const { instance, operations, drained, c, me } = await upgraded({ hooks });
    await expect.poll(() => me.got).toEqual(['smoke', 'fire']);
    expect(instance.core.dispatcher.backlogs.of('out:c')).toMatchObject({ count: 1, movable: 0 });
    c.up();
    await operations.flush({});
    await drained();
    expect(c.got).toEqual(['first']);
  });

  it('sends what waited for the apprise program through the built-in provider, to each recipient once', async () => {
    const first = await upgraded();
    await until(() => first.providers.requests.length >= 3);
    const { drained, dead } = await first.restart();
    await drained();
    const sent = first.providers.requests.map(({ form, json }) => form?.payload ?? JSON.stringify(json));
    expect(sent.sort()).toEqual([
      expect.stringMatching(/"to":"\+15551234567","message":"[^"]*two"/),
      expect.stringMatching(/"contactname":"jane","message":"[^"]*two"/),
      expect.stringMatching(/^{"text":"[^"]*one"/),
    ]);
    expect(await dead()).toHaveLength(1);
  });
});
