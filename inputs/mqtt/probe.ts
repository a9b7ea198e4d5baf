// One-off use of the broker by a command. It takes a client id of its own, so that a running daemon is not disturbed.
import type { Settings } from '../../src/config/settings.js';
import type { Publisher } from '../../src/service/contract.js';
import { MqttPublisher, randomClientId } from '../../src/service/mqtt/client.js';
import { brokerEndpoint } from './endpoint.js';

const PROBE_TIMEOUT_MS = 10_000;

/** The connection is made only if `use` publishes. */
export async function withBroker<T>(settings: Settings, use: (broker: Publisher) => Promise<T>): Promise<T> {
  const broker = new MqttPublisher(brokerEndpoint(settings, randomClientId()));
  try {
    return await use(broker);
  } finally {
    await broker.close();
  }
}

/** Throws if the broker cannot be reached, or refuses the credentials. */
export async function probeBroker(settings: Settings): Promise<void> {
  await withBroker(settings, (broker) => broker.publish([], AbortSignal.timeout(PROBE_TIMEOUT_MS)));
}
