import { onTestFinished } from 'vitest';
import { freePort, Process, tempFolder } from './processes.js';

export const NATS = { 'nats-server': 'nats-server' };

export interface NatsOptions {
  /** Further lines of its configuration. */
  settings?: string;
  /** Turns MQTT on, at `mqttPort`. A text is further lines of the `mqtt` block, such as `ack_wait: "1s"`. */
  mqtt?: boolean | string;
}

/** NATS with JetStream for the current test. */
export async function startNats({ settings = '', mqtt = false }: NatsOptions = {}) {
  let server: Process | undefined;
  const folder = tempFolder();
  onTestFinished(() => stop('SIGKILL'));
  const [port, mqttPort] = await Promise.all([freePort(), mqtt ? freePort() : 0]);
  const lines = [
    `server_name: test\nlisten: "127.0.0.1:${port}"\njetstream { store_dir: "${folder.path}" }`,
    mqtt ? `mqtt {\nlisten: "127.0.0.1:${mqttPort}"\n${mqtt === true ? '' : mqtt}\n}` : '',
    settings,
  ];
  const config = folder.write('nats.conf', lines.join('\n'));

  /** Starts it again after `stop`, with its data and on the same ports. */
  async function start() {
    const started = new Process('nats-server', ['-c', config]);
    server = started;
    await started.ready(() => started.output.includes('Server is ready'));
  }

  async function stop(signal?: NodeJS.Signals) {
    await server?.stop(signal);
  }

  await start();
  return { port, mqttPort, start, stop };
}
