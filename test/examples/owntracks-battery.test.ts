import path from 'node:path';
import { expect, it } from 'vitest';
import { mqttwarn, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

const EXAMPLE = path.join(import.meta.dirname, '../../examples/owntracks-battery');

describeWith(MOSQUITTO, 'the OwnTracks example', () => {
  it('passes its rule tests, and sends its warning to ntfy', async () => {
    const [{ port }, ntfy] = [await startMosquitto(), await startRecorder()];
    const env = {
      MQTTWARNINI: path.join(EXAMPLE, 'mqttwarn.ini'),
      MQTT_URL: `mqtt://127.0.0.1:${port}`,
      NTFY_URL: `${ntfy.url}/family`,
    };
    expect(await mqttwarn(tempFolder(), ['test', path.join(EXAMPLE, 'rules.test.yaml')], env)).toMatchObject({
      status: 0,
    });

    await startDaemon(tempFolder(), env);
    const phone = await mqttClient(port);
    await phone.publish('owntracks/jane/phone', '{"_type":"location","batt":9,"inregions":["Home"]}');
    await expect
      .poll(() => ntfy.requests)
      .toMatchObject([{ path: '/family', text: 'The battery is at 9%. Last seen at Home.' }]);
  });
});
