import { expect, it } from 'vitest';
import { GROUP, owning, startGroup } from '../support/group.js';
import { mqttClient } from '../support/mosquitto.js';
import { describeWith, until } from '../support/processes.js';

describeWith(GROUP, 'rules that remember in a group', () => {
  it('take a retained message for last() alone, and move to the next owner', async () => {
    const { join, publish, hooks, port } = await startGroup(`
[motion]
when = last('mode') == 'armed'
set.n = count_over(payload, '1h')
format = {payload} is number {n}
targets = out:a
[meter]
time = at
window = 1h
format = {_count} {v}
targets = out:b`);
    const source = await mqttClient(port);
    await source.publish('mode', 'armed', 1, true);
    await source.publish('motion', 'stale', 1, true);
    const [a, b] = [await owning(await join('a')), await join('b')];
    await publish('meter', '{"at": 1700000000, "v": 1}');
    await publish('motion', 'hall');
    await until(() => hooks.a.got.length > 0);
    await a.stop();
    await owning(b);
    await publish('motion', 'den');
    await publish('meter', '{"at": 1700000001, "v": 2}', '{"at": 1700009000, "v": 9}');
    await expect.poll(() => hooks.b.got).toEqual(['2 1.5']);
    await expect.poll(() => hooks.a.got).toEqual(['hall is number 1', 'den is number 2']);
  });

  it('stop the messages of a later rule that keeps no state', async () => {
    const { join, publish, hooks } = await startGroup(
      "[in]\nwhen = last('quiet')\nstop = True\n[+]\ntargets = out:a\n",
    );
    await owning(await join('a'));
    await join('b');
    await publish('quiet', 'true');
    await publish('in', 1, 2, 3, 4);
    await publish('quiet', 'false');
    await publish('in', 5, 6);
    await expect.poll(() => hooks.a.got).toEqual(['true', 'false', '5', '6']);
  });
});
