// The private brokers do what the tests that use them rely on.
import { connect } from 'mqtt';
import { expect, it, onTestFinished } from 'vitest';
import { mqttClient } from './mosquitto.js';
import { NATS, startNats } from './nats.js';
import { describeWith } from './processes.js';
import { RABBITMQ, RABBITMQ_4, useRabbitMq } from './rabbitmq.js';

interface Restartable {
  mqttPort: number;
  start(): Promise<void>;
  stop(): Promise<void>;
}

/** What a persistent session gets of a message that was published before a restart. */
async function receivedAfterRestart(broker: Restartable) {
  const session = { clientId: 'resumed', clean: false };
  const first = await mqttClient(broker.mqttPort, undefined, session);
  await first.client.subscribeAsync('garden/#', { qos: 1 });
  await first.client.endAsync();
  await (await mqttClient(broker.mqttPort)).publish('garden/gate', 'kept');
  await broker.stop();
  await broker.start();
  // A resumed session's messages can come before `mqttClient` listens.
  const second = connect({ host: '127.0.0.1', port: broker.mqttPort, ...session });
  onTestFinished(() => void second.end(true));
  const texts: string[] = [];
  second.on('message', (_, payload) => texts.push(`${payload}`));
  return () => texts;
}

for (const [build, needs] of [
  ['debian', RABBITMQ],
  ['4.2', RABBITMQ_4],
] as const) {
  describeWith(needs, `RabbitMQ (${build})`, () => {
    const users = [{ name: 'reader', password: 'secret', topics: { read: '^home\\.', write: '^$' } }];
    const broker = useRabbitMq({ build, mqtt: true, users });

    it('speaks MQTT, with the rights of each user', async () => {
      await expect(mqttClient(broker.mqttPort, undefined, { username: 'reader', password: 'x' })).rejects.toThrow(
        'refused',
      );
      const reader = await mqttClient(broker.mqttPort, 'home/+', { username: 'reader', password: 'secret' });
      await (await mqttClient(broker.mqttPort)).publish('home/hall', 'heard');
      await expect.poll(() => reader.texts()).toEqual(['heard']);
      await reader.publish('home/hall', 'forbidden', 0);
      await expect.poll(() => reader.client.connected).toBe(false);
    });

    it('keeps a session through a restart', async () => {
      await expect.poll(await receivedAfterRestart(broker)).toEqual(['kept']);
    });
  });
}

describeWith(NATS, 'NATS', () => {
  it('keeps an MQTT session through a restart', async () => {
    await expect.poll(await receivedAfterRestart(await startNats({ mqtt: 'ack_wait: "1s"' }))).toContain('kept');
  });
});
