import fs from 'node:fs';
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { mqttwarn, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, tempFolder } from '../support/processes.js';

const EXAMPLE = path.join(import.meta.dirname, '../../examples/zigbee2mqtt-postgres');

describeWith({ ...MOSQUITTO, ...POSTGRES }, 'the Zigbee2MQTT example', () => {
  it("stores the devices' reports, and nothing else", async () => {
    const [broker, db] = [await startMosquitto(), await startPostgres()];
    onTestFinished(db.close);
    db.sql(fs.readFileSync(path.join(EXAMPLE, 'schema.sql'), 'utf8'));
    const env = {
      MQTTWARNINI: path.join(EXAMPLE, 'mqttwarn.ini'),
      MQTT_URL: `mqtt://127.0.0.1:${broker.port}`,
      DATABASE_URL: `postgres://test@127.0.0.1:${db.port}/postgres`,
    };
    expect(await mqttwarn(tempFolder(), ['check', '--strict', '--connect'], env)).toMatchObject({ status: 0 });
    await startDaemon(tempFolder(), env);
    const zigbee = await mqttClient(broker.port);
    await zigbee.publish('zigbee2mqtt/bridge/state', '{"state":"online"}');
    await zigbee.publish('zigbee2mqtt/Living room', '{"temperature":21.5,"battery":97.5,"voltage":3005}');
    await zigbee.publish('zigbee2mqtt/door', '{"contact":false,"battery":100,"voltage":2985}');

    const query = "select device, temperature, contact, battery, payload->'voltage' from readings order by device";
    await expect.poll(() => db.sql(query)).toBe('Living room|21.5|NULL|98|3005\ndoor|NULL|f|100|2985');
  });
});
