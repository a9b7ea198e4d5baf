import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { numbered } from '../support/batches.js';
import { mqttwarn, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, tempFolder } from '../support/processes.js';

const EXAMPLE = path.join(import.meta.dirname, '../../examples/everything-to-postgres');
/** A birth with the metrics `bdSeq` (0), `temp` (20.5) and `offset` (5). */
const BIRTH =
  '088082e39cf33112120a056264536571188082e39cf3312008580012160a0474656d701001188082e39cf3312009650000a441' +
  '12150a066f66667365741002188082e39cf331200350051800';

describeWith({ ...MOSQUITTO, ...POSTGRES }, 'the example that stores everything', () => {
  it('stores readings, states and descriptions of any shape, with no dead letter', async () => {
    const [broker, db, folder] = [await startMosquitto(), await startPostgres(), tempFolder()];
    onTestFinished(db.close);
    const env = {
      MQTTWARNINI: path.join(EXAMPLE, 'mqttwarn.ini'),
      MQTT_URL: `mqtt://127.0.0.1:${broker.port}`,
      DATABASE_URL: `postgres://test@127.0.0.1:${db.port}/postgres`,
    };
    expect(await mqttwarn(folder, ['check', '--strict', '--connect'], env)).toMatchObject({ status: 0 });
    await startDaemon(folder, env);
    const source = await mqttClient(broker.port);
    const clusters = Object.fromEntries(numbered(900, (n) => [`cluster${n}`, { ID: n }]));
    const messages: [topic: string, payload: string | Buffer][] = [
      ['zigbee2mqtt/bridge/definitions', JSON.stringify({ clusters })],
      ['zigbee2mqtt/bridge/devices', '[{"friendly_name":"door"}]'],
      ['zigbee2mqtt/door/availability', 'online'],
      ['zigbee2mqtt/door', '{"battery":null}'],
      ['zigbee2mqtt/door', '{"contact":false,"battery":97.5,"update":{"state":"idle"}}'],
      ['tele/plug/LWT', 'Online'],
      ['tele/plug/SENSOR', '{"Time":"2024-05-01T10:00:00","ENERGY":{"Power":7}}'],
      ['spBv1.0/works/NBIRTH/n1', Buffer.from(BIRTH, 'hex')],
    ];
    for (const [topic, payload] of messages) await source.publish(topic, payload);

    const counts = async () => {
      const { targets } = JSON.parse((await mqttwarn(folder, ['status', '--json'], env)).stdout);
      return targets.map(({ counts: { delivered, skipped, dead } }) => [delivered, skipped, dead].join());
    };
    await expect.poll(counts).toEqual(['4,1,0', '2,0,0', '1,0,0']);
    expect(db.sql("select contact, battery, update_state from zigbee where device = 'door'")).toBe('f|97.5|idle');
    expect(db.sql("select time, energy_power from tasmota where kind = 'SENSOR'")).toBe('2024-05-01 10:00:00+00|7');
    expect(db.sql('select time, node, temp from plant')).toBe('2024-05-01 10:00:00+00|n1|20.5');
  });
});
