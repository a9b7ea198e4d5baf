import { describe, expect, it, onTestFinished } from 'vitest';
import { startEmbeddedBroker } from '../../inputs/mqtt/embedded.js';
import type { Settings } from '../../src/config/settings.js';
import { defaults, mqttwarn, startDaemon } from '../support/daemon.js';
import { mqttClient } from '../support/mosquitto.js';
import { tempFolder } from '../support/processes.js';
import { countsOnceAfterCrash, countsOnceAfterCut, losesNothingToNewFilter, range } from './stage.js';

/** Runs it outside the daemon, so that the connection can be cut and the broker outlives a crash. */
async function start() {
  const broker = await startEmbeddedBroker({ hostname: '127.0.0.1', port: 0 } as Settings);
  onTestFinished(broker.close);
  broker.admitMessages();
  return broker.port;
}

describe('the embedded broker', () => {
  it('has a message count once after a cut', async () => countsOnceAfterCut(await start(), 4));

  it('has a message count once after a crash', async () => countsOnceAfterCrash(await start(), 4));

  it('loses nothing when a filter is replaced', async () => losesNothingToNewFilter(await start(), 4));

  it('loses nothing to overlapping subscriptions of a session', async () => {
    const port = await start();
    const [session, source] = [await mqttClient(port, 'a/+', { clientId: 'x', clean: false }), await mqttClient(port)];
    await session.client.subscribeAsync('a/#', { qos: 1 });
    await Promise.all(range(50).map((number) => source.publish('a/b', number)));
    await expect.poll(() => [...new Set(session.texts())]).toEqual(range(50));
  });

  it('is reported to have no shared subscriptions', async () => {
    const rules = "[config:log]\ntargets = {'info': ['info']}\n[t]\ntargets = log:info";
    const folder = tempFolder({ 'mqttwarn.ini': defaults(0, 'embedded_broker = True\nshare_group = g') + rules });
    const [daemon, checked] = await Promise.all([startDaemon(folder), mqttwarn(folder, ['check', '--connect'])]);
    const problem = 'no shared subscriptions, so nothing is heard on $share/g/t';
    expect(checked.stdout).toContain(problem);
    await expect.poll(() => daemon.output).toContain(problem);
  });
});
