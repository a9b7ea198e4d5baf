import { ConnectionPool, defineService, flag, positional, text, z } from '../../src/service/index.js';
import { serverUrl } from '../shared/server-url.js';
import { connectAmqp } from './shared/amqp.js';
import { BrokerAlarm } from './shared/broker-alarm.js';

const shortText = text.refine((name) => Buffer.byteLength(name) <= 255, 'must be at most 255 bytes long');

export default defineService({
  summary: 'Publish to an exchange of an AMQP 0-9-1 broker, such as RabbitMQ.',
  notes:
    'The exchange must exist; until it does, messages wait. A message is delivered once the broker has confirmed ' +
    'it, whether or not a queue is bound to its routing key.',
  testedAgainst: 'RabbitMQ',
  options: z.object({
    uri: serverUrl('amqp', 'amqps').describe('The broker, with account and virtual host.'),
    persistent: flag.prefault(false).describe('True has the broker keep messages in durable queues on disk.'),
  }),
  address: positional({
    exchange: shortText.describe("Name of the exchange. With `''`, the routing key names a queue."),
    routing_key: shortText.describe('Routing key.'),
  }),
  example: "uri = amqp://user:password@localhost:5672/\ntargets = {'sensors': ['amq.topic', 'house.sensors']}",
  open({ options, tls }) {
    const alarm = new BrokerAlarm();
    const broker = new ConnectionPool((lifetime) => connectAmqp(options.uri.href, tls, alarm, lifetime));
    return {
      sendBatch: (batch, deadline) =>
        alarm.send(batch, deadline, async (jobs, signal) => {
          const { exchange, routing_key } = batch[0].address;
          const messages = jobs.map((job) => ({
            job,
            content: Buffer.from(job.body),
            options: {
              contentType: typeof job.body === 'string' ? 'text/plain' : 'application/octet-stream',
              persistent: options.persistent,
              headers: { 'x-agent': 'mqttwarn' },
            },
          }));
          return (await broker.use(undefined, signal, (link) => link.publish(exchange, routing_key, messages)))
            .failures;
        }),
      probe: ({ exchange }, signal) =>
        broker.use(undefined, signal, (link) =>
          link.run(async (channel) => exchange && channel.checkExchange(exchange)),
        ),
      close() {
        alarm.close();
        return broker.close();
      },
    };
  },
});
