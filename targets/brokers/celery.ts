import { randomUUID } from 'node:crypto';
import {
  type BatchFailures,
  ConnectionPool,
  defineService,
  type Job,
  listOf,
  oneOf,
  type PooledConnection,
  parseJson,
  Rejected,
  type TlsOptions,
  text,
  toJson,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { type ServerUrl, serverUrl } from '../shared/server-url.js';
import { connectAmqp } from './shared/amqp.js';
import { BrokerAlarm } from './shared/broker-alarm.js';
import { connectRedis } from './shared/redis.js';

const call = z.object({
  task: text.describe('Name of the task.'),
  message_format: oneOf('json', 'text').prefault('text').describe('With `json`, the task gets the decoded message.'),
});

type Call = z.output<typeof call>;

/** A message of Celery's protocol 2. */
interface Task {
  job: Job<Call[]>;
  id: string;
  headers: Record<string, string | null>;
  body: Buffer;
}

interface TaskQueue extends PooledConnection {
  push(tasks: Task[]): Promise<BatchFailures<Call[]>>;
}

export default defineService({
  summary: 'Start Celery tasks, through Redis or an AMQP broker.',
  notes: 'Each task of a target is called with the message as its one argument.',
  testedAgainst: 'a Celery worker on Redis and on RabbitMQ',
  options: z.object({
    broker_url: serverUrl('redis', 'rediss', 'amqp', 'amqps', 'pyamqp').describe("The workers' broker."),
    queue: text.prefault('celery').describe('The queue that the workers read.'),
    app_name: text.optional().describe('Has no effect.'),
    celery_serializer: text.optional().describe('Has no effect: tasks always travel as JSON.'),
  }),
  address: listOf(call).describe('Tasks, each a dictionary with `task` and `message_format`.'),
  example: `broker_url = redis://localhost:6379/0
targets = {'hello': [{'task': 'myapp.hello', 'message_format': 'json'}]}`,
  open({ options: { broker_url, queue }, tls }) {
    const alarm = new BrokerAlarm();
    const broker = new ConnectionPool((lifetime) =>
      broker_url.scheme.startsWith('redis')
        ? redisQueue(broker_url, queue, tls, lifetime)
        : amqpQueue(broker_url, queue, tls, alarm, lifetime),
    );
    return {
      sendBatch: (batch, deadline) =>
        alarm.send(batch, deadline, (jobs, signal) => {
          const tasks = jobs.flatMap((job) => job.address.map((entry) => createTask(entry, job)));
          return broker.use(undefined, signal, (link) => link.push(tasks));
        }),
      probe: (_, signal) => broker.probe(undefined, signal),
      close() {
        alarm.close();
        return broker.close();
      },
    };
  },
});

function createTask({ task, message_format }: Call, job: Job<Call[]>): Task {
  const argument = message_format === 'json' ? parseJson(job.message) : job.message;
  if (argument === undefined) throw new Rejected(`the message for ${task} is not JSON`);
  const id = randomUUID();
  const body = toJson([[argument], {}, { callbacks: null, errbacks: null, chain: null, chord: null }]);
  return {
    job,
    id,
    headers: { lang: 'py', task, id, root_id: id, parent_id: null, group: null },
    body: Buffer.from(body),
  };
}

async function redisQueue(url: ServerUrl, queue: string, tls: TlsOptions, lifetime: AbortSignal): Promise<TaskQueue> {
  const { host = 'localhost', port = 6379, user: username, password } = url;
  const server = {
    host,
    port,
    username,
    password,
    db: Number(url.path),
    tls: url.scheme === 'rediss' ? tls : undefined,
  };
  const link = await connectRedis(server, lifetime);
  const envelope = ({ id, headers, body }: Task): string =>
    JSON.stringify({
      body: body.toString('base64'),
      'content-type': 'application/json',
      'content-encoding': 'utf-8',
      headers,
      properties: {
        correlation_id: id,
        delivery_mode: 2,
        delivery_info: { exchange: '', routing_key: queue },
        priority: 0,
        body_encoding: 'base64',
        delivery_tag: id,
      },
    });
  // One command, so that either all tasks are queued or none.
  const push: TaskQueue['push'] = async (tasks) => {
    await link.run((redis) => redis.call('lpush', [queue, ...tasks.map(envelope)]));
    return new Map();
  };
  return Object.assign(link, { push });
}

async function amqpQueue(
  url: ServerUrl,
  queue: string,
  tls: TlsOptions,
  alarm: BrokerAlarm,
  lifetime: AbortSignal,
): Promise<TaskQueue> {
  // Celery reads a URL without a host as this machine.
  const uri = url.href.replace(/^pyamqp/, 'amqp').replace(/^(\w+:\/\/)(?=\/|$)/, '$1localhost');
  const link = await connectAmqp(uri, tls, alarm, lifetime);
  const properties = { contentType: 'application/json', contentEncoding: 'utf-8', persistent: true, mandatory: true };
  const push: TaskQueue['push'] = async (tasks) => {
    const messages = tasks.map(({ job, id, headers, body }) => ({
      job,
      content: body,
      options: { ...properties, headers, correlationId: id },
    }));
    const first = await link.publish('', queue, messages);
    if (first.routed) return first.failures;
    // No worker has run yet. Declaring the queue up front would clash with one that a worker gave arguments.
    await link.run((channel) => channel.assertQueue(queue, { durable: true }));
    const { routed, failures } = await link.publish('', queue, messages);
    if (!routed) throw new Unavailable(`the queue ${queue} is gone`);
    return failures;
  };
  return Object.assign(link, { push });
}
