import type { ConfirmChannel, Options } from 'amqplib';
import {
  type BatchFailures,
  errorCode,
  type Job,
  optionalDriver,
  type PooledConnection,
  Rejected,
  type TlsOptions,
  Unavailable,
} from '../../../src/service/index.js';
import type { BrokerAlarm } from './broker-alarm.js';

/** What a broker answers to a message that is larger than it allows. */
const PRECONDITION_FAILED = '406';

interface AmqpMessage<Address> {
  job: Job<Address>;
  content: Buffer;
  options: Options.Publish;
}

interface Confirmation<Address> {
  /** The jobs that the broker had no room for. */
  failures: BatchFailures<Address>;
  /** False if `mandatory` messages came back for want of a queue. */
  routed: boolean;
}

interface AmqpLink extends PooledConnection {
  publish<Address>(exchange: string, key: string, messages: AmqpMessage<Address>[]): Promise<Confirmation<Address>>;
  run(work: (channel: ConfirmChannel) => Promise<unknown>): Promise<void>;
}

export async function connectAmqp(
  uri: string,
  tls: TlsOptions,
  alarm: BrokerAlarm,
  lifetime: AbortSignal,
): Promise<AmqpLink> {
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
  const noteAlarm = (reason?: string): void => {
    alarm.reason = reason;
  };
  connection
    .on('blocked', noteAlarm)
    .on('unblocked', () => noteAlarm())
    .on('close', () => noteAlarm());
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
    async publish<Address>(exchange: string, key: string, messages: AmqpMessage<Address>[]) {
      const failures: BatchFailures<Address> = new Map();
      const confirmed = ({ job, content, options }: AmqpMessage<Address>): Promise<void> =>
        new Promise((resolve) => {
          channel.publish(exchange, key, content, options, (error) => {
            if (error) failures.set(job, new Unavailable('the broker did not take the message; a queue may be full'));
            resolve();
          });
        });
      returned = 0;
      await run(() => Promise.all(messages.map(confirmed)));
      if (failures.size > 0 && !isOpen) explain('the channel was closed');
      return { failures, routed: returned === 0 };
    },
  };
}
