import {
  type BatchFailures,
  ConnectionPool,
  cite,
  Dialogue,
  defineService,
  type Endpoint,
  type Job,
  port,
  positional,
  Rejected,
  str,
  text,
  z,
} from '../../src/service/index.js';

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
/** Carbon hangs up on a longer line. */
const MAX_LINE_BYTES = 16_384;

export default defineService({
  summary: "Send metrics to Graphite's Carbon.",
  notes:
    'A message is `value`, `metric value` or `metric value epoch`. The metric defaults to the topic, with dots for ' +
    'slashes and `_` for spaces, and the time to that of its arrival. Carbon confirms nothing, so a metric counts as ' +
    'delivered once it is written to an open connection.',
  testedAgainst: 'carbon-cache',
  options: z.object({}),
  address: positional({
    host: text.describe('The server.'),
    port: port.prefault(2003).describe('Port of its plain-text receiver.'),
  }),
  example: "targets = {'graphite': ['localhost', 2003]}",
  open() {
    const servers = new ConnectionPool((lifetime, server: Endpoint) => Dialogue.open(server, lifetime));
    return {
      async sendBatch(jobs, signal) {
        const failures: BatchFailures<Endpoint> = new Map();
        let lines = '';
        for (const job of jobs) {
          const line = lineOf(job);
          if (typeof line === 'string') lines += line;
          else failures.set(job, line);
        }
        if (lines) await servers.use(jobs[0].address, signal, (carbon) => carbon.write(lines));
        return failures;
      },
      probe: (address, signal) => servers.probe(address, signal),
      close: () => servers.close(),
    };
  },
});

function lineOf({ message, data, topic, time }: Job<unknown>): string | Rejected {
  const parts = message.trim().split(/\s+/, 4);
  if (parts.length === 1) {
    // A semicolon would begin a tag.
    const metric = str(data.get('topic') ?? topic).replace(/[\s\p{Cc};]/gu, '_');
    parts.unshift(metric.replaceAll('/', '.'));
  }
  const [written = '', value = '', epoch = String(Math.floor(time / 1000))] = parts;
  const metric = written.replace(/^\./, '');
  if (parts.length > 3 || !/^\P{Cc}+$/u.test(metric) || !NUMBER.test(value) || !NUMBER.test(epoch)) {
    return new Rejected(`${cite(message)} is not "value", "metric value" or "metric value epoch"`);
  }
  const line = `${metric} ${value} ${Math.trunc(Number(epoch))}\n`;
  return Buffer.byteLength(line) > MAX_LINE_BYTES ? new Rejected('the metric is too long for Carbon') : line;
}
