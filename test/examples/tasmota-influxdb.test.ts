import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { mqttwarn, startDaemon } from '../support/daemon.js';
import { INFLUXDB, startInfluxdb } from '../support/influxdb.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder } from '../support/processes.js';

describeWith({ ...MOSQUITTO, ...INFLUXDB }, 'the Tasmota example', () => {
  it('stores readings, health and relay states in a database that it creates', async () => {
    const [broker, db] = [await startMosquitto(), await startInfluxdb()];
    onTestFinished(db.close);
    const env = {
      MQTTWARNINI: path.join(import.meta.dirname, '../../examples/tasmota-influxdb/mqttwarn.ini'),
      MQTT_URL: `mqtt://127.0.0.1:${broker.port}`,
      INFLUX_URL: db.url,
    };
    expect(await mqttwarn(tempFolder(), ['check', '--strict', '--connect'], env)).toMatchObject({ status: 0 });
    await startDaemon(tempFolder(), env);
    const plug = await mqttClient(broker.port);
    await plug.publish('tele/boiler/SENSOR', '{"Time":"2024-04-15T17:08:45","ENERGY":{"Power":17,"Voltage":234}}');
    await plug.publish('tele/boiler/STATE', '{"UptimeSec":60,"Heap":25,"Wifi":{"SSId":"home","Signal":-61}}');
    for (const state of ['ON', 'OFF']) await plug.publish('stat/boiler/POWER', state);

    const points = (measurement: string) => () => db.sql(`select * from ${measurement}`, 'tasmota').catch(String);
    await expect.poll(points('sensors')).toMatchObject([{ device: 'boiler', ENERGY_Power: 17, ENERGY_Voltage: 234 }]);
    await expect.poll(points('health')).toMatchObject([{ device: 'boiler', uptime: 60, signal: -61 }]);
    await expect.poll(points('relays')).toMatchObject([{ device: 'boiler', power: 1 }, { power: 0 }]);
  });
});
