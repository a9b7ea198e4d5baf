import { connectAsync, type IClientOptions } from 'mqtt';
import { onTestFinished } from 'vitest';
import { launchMosquitto } from './mosquitto-server.js';

export const MOSQUITTO = { mosquitto: 'mosquitto' };

/** Mosquitto for the current test. */
export async function startMosquitto(options?: Parameters<typeof launchMosquitto>[0]) {
  const { port, server, close } = await launchMosquitto(options);
  onTestFinished(close);
  return { port, server };
}

/** A client for the current test that records what arrives on `filter`. */
export async function mqttClient(port: number, filter?: string, options: IClientOptions = {}) {
  const client = await connectAsync({ host: '127.0.0.1', port, reconnectPeriod: 0, ...options });
  onTestFinished(() => void client.end(true));
  const received: { topic: string; text: string; bytes: Buffer; qos: number; retain: boolean }[] = [];
  client.on('error', () => {});
  client.on('message', (topic, bytes, { qos, retain }) =>
    received.push({ topic, text: `${bytes}`, bytes, qos, retain }),
  );
  if (filter) await client.subscribeAsync(filter, { qos: 2 });
  return {
    client,
    received,
    texts: (topic?: string) => received.filter((seen) => !topic || seen.topic === topic).map(({ text }) => text),
    publish: (topic: string, payload: string | Buffer, qos: 0 | 1 | 2 = 1, retain = false) =>
      client.publishAsync(topic, payload, { qos, retain }),
  };
}
