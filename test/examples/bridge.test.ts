import path from 'node:path';
import { expect, it } from 'vitest';
import { startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';

describeWith(MOSQUITTO, 'the bridge example', () => {
  it('carries readings across an outage of the link', async () => {
    const [local, central] = [await startMosquitto(), await startMosquitto()];
    let linkIsDown = true;
    const daemon = await startDaemon(tempFolder(), {
      MQTTWARNINI: path.join(import.meta.dirname, '../../examples/bridge/mqttwarn.ini'),
      LOCAL_URL: `mqtt://127.0.0.1:${local.port}`,
      CENTRAL_HOST: '127.0.0.1',
      CENTRAL_PORT: await startProxy(central.port, () => linkIsDown),
    });
    const [sensor, office] = [await mqttClient(local.port), await mqttClient(central.port, '#')];
    for (const reading of ['20.5', '21']) await sensor.publish('sensors/hall', reading);
    await until(() => daemon.output.includes('central:copy is unavailable'));
    linkIsDown = false;
    await expect.poll(() => office.texts('sites/north/sensors/hall')).toEqual(['20.5', '21']);
  });
});
