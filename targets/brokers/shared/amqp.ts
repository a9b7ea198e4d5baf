import type { ConfirmChannel, Options } from 'amqplib';
import {
  errorCode,
  type Link,
  optionalDriver,
  Rejected,
  type TlsOptions,
  Unavailable,
} from '../../../src/service/index.js';

/** What a broker answers to a message that is larger than it allows. */
const PRECONDITION_FAILED = '406';

export interface AmqpMessage {
  content: Buffer;
  options: Options.Publish;
}

export interface AmqpLink extends Link {
  /** Resolves when the broker has confirmed them all, with false if it returned `mandatory` ones for want of a queue. */
  publish(exchange: string, routingKey: string, messages: readonly AmqpMessage[]): Promise<boolean>;
  run(work: (channel: ConfirmChannel) => Promise<unknown>): Promise<void>;
}

export async function connectAmqp(uri: string, tls: TlsOptions, lifetime: AbortSignal): Promise<AmqpLink> {
  const amqp = await optionalDriver('amqplib', import('amqplib'));
  let isOpen = true;
  let returned = 0;
  let trouble: unknown;
  const broke = (error?: unknown): void => {
    isOpen = false;
    trouble ??= error;
  };
  // A failed call says only "channel closed". The reason comes as an event.
  const explain = (error: unknown): never => {
    const cause = trouble ?? error;
    if (errorCode(cause) === PRECONDITION_FAILED) throw new Rejected('the broker refused the message', { cause });
    throw new Unavailable(`cannot use the broker at ${new URL(uri).host}`, { cause });
  };

  const socketOptions = { ...tls, noDelay: true, signal: lifetime };
  const connection = await amqp.connect(uri, socketOptions).catch(explain);
  connection.on('error', broke).on('close', broke);
  const channel = await connection.createConfirmChannel().catch(explain);
  channel.on('error', broke).on('close', broke);
  channel.on('return', () => returned++);

  const run: AmqpLink['run'] = async (work) => {
    try {
      await work(channel);
    } catch (error) {
      explain(error);
    }
  };
  return {
    get isOpen() {
      return isOpen;
    },
    goodbye: () => connection.close(),
    run,
    async publish(exchange, routingKey, messages) {
      returned = 0;
      await run(() => {
        for (const { content, options } of messages) channel.publish(exchange, routingKey, content, options);
        return channel.waitForConfirms();
      });
      return returned === 0;
    },
  };
}
