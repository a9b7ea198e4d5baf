import { randomBytes } from 'node:crypto';
import type { Publication, Publisher, Refusals } from '../contract.js';
import { connect, type MqttEndpoint } from './connect.js';
import type { MqttConnection } from './connection.js';
import { ConnectionPublisher } from './publishing.js';

/** An id that clashes with no other client, within the 23 characters that every broker takes. */
export function randomClientId(): string {
  return `mqttwarn-${randomBytes(7).toString('hex')}`;
}

/** Publishes to a broker over a clean session, which is opened on demand and kept. */
export class MqttPublisher implements Publisher {
  #opening: Promise<{ connection: MqttConnection; publisher: Publisher }> | undefined;

  constructor(private readonly endpoint: MqttEndpoint) {}

  async connect(signal: AbortSignal): Promise<Publisher> {
    const forget = (): void => {
      this.#opening = undefined;
    };
    if (!this.#opening) {
      this.#opening = connect(this.endpoint, signal).then((connection) => ({
        connection,
        publisher: new ConnectionPublisher(connection),
      }));
      this.#opening.then(({ connection }) => connection.closed).then(forget, forget);
    }
    return (await this.#opening).publisher;
  }

  async publish(publications: readonly Publication[], signal: AbortSignal): Promise<Refusals> {
    return (await this.connect(signal)).publish(publications, signal);
  }

  async close(): Promise<void> {
    const opened = await this.#opening?.catch(() => undefined);
    await opened?.connection.close();
  }
}
