import fs from 'node:fs';
import { connectAsync, type IClientOptions } from 'mqtt';
import { onTestFinished } from 'vitest';
import { accepts, freePort, Process, tempFolder } from './processes.js';

export const MOSQUITTO = { mosquitto: 'mosquitto' };

/** Mosquitto for the current test. `settings` are further lines of its configuration. */
export async function startMosquitto({ port = 0, settings = '' } = {}) {
  port ||= await freePort();
  const folder = tempFolder();
  fs.chmodSync(folder.path, 0o755);
  const config = folder.write(
    'mosquitto.conf',
    `user ${process.getuid?.() === 0 ? 'root' : 'mosquitto'}\nmax_queued_messages 0\nset_tcp_nodelay true\n` +
      `listener ${port} 127.0.0.1\n${settings.includes('allow_anonymous') ? '' : 'allow_anonymous true\n'}${settings}\n`,
  );
  const server = new Process('mosquitto', ['-c', config]);
  onTestFinished(async () => void (await server.stop('SIGKILL')));
  await server.ready(() => accepts(port));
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
