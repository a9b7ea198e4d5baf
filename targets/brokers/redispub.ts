import { ConnectionPool, defineService, flag, port, positional, secret, text, z } from '../../src/service/index.js';
import { connectRedis } from './shared/redis.js';

export default defineService({
  summary: 'Publish to a Redis channel.',
  notes: 'Redis keeps nothing for subscribers who are away, and a message that nobody hears counts as delivered.',
  testedAgainst: 'Redis',
  options: z.object({
    host: text.prefault('localhost').describe('The server.'),
    port: port.prefault(6379).describe('Its port.'),
    username: text.optional().describe('Account, if it is not the default one.'),
    password: secret.optional().describe('Password.'),
    tls: flag.prefault(false).describe('True connects with TLS.'),
  }),
  address: positional({ channel: text.describe('Name of the channel.') }),
  example: "host = localhost\ntargets = {'events': ['house-events']}",
  open({ options: { host, port, username, password, tls: secure }, tls }) {
    const server = new ConnectionPool((lifetime) =>
      connectRedis({ host, port, username, password, tls: secure ? tls : undefined }, lifetime),
    );
    return {
      sendBatch: (jobs, signal) =>
        server.use(undefined, signal, (link) =>
          link.run((redis) => Promise.all(jobs.map(({ address, body }) => redis.publish(address.channel, body)))),
        ),
      probe: (_, signal) => server.probe(undefined, signal),
      close: () => server.close(),
    };
  },
});
