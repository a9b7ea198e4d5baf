// In one file, as RabbitMQ is slow to start.
import path from 'node:path';
import { connect } from 'amqplib';
import { expect, it, onTestFinished } from 'vitest';
import { describeError } from '../../../src/base/errors.js';
import { Unavailable } from '../../../src/service/outcome.js';
import amqp from '../../../targets/brokers/amqp.js';
import celery from '../../../targets/brokers/celery.js';
import { describeWith, findProgram, Process, tempFolder } from '../../support/processes.js';
import { RABBITMQ, useRabbitMq } from '../../support/rabbitmq.js';
import { REDIS, startRedis } from '../../support/redis.js';
import { openService, sampleDelivery } from '../../support/service.js';

const CELERY = { celery: 'celery python3-redis' };

const APP = `
from celery import Celery

app = Celery('myapp')

@app.task
def note(argument):
    with open('notes', 'a', encoding='utf-8') as notes:
        print(repr(argument), file=notes)
`;

/** Queues tasks before any worker has run, and then starts one. */
async function expectTasksToRun(broker_url: string) {
  const tasks = ['json', 'text'].map((message_format) => ({ task: 'myapp.note', message_format }));
  const target = openService(celery, { options: { broker_url, app_name: 'celery' }, address: tasks });
  await target.send('{"id": 12345678901234567890, "t": 21.0}', '"Küche"');
  expect(await target.outcome('no JSON')).toMatch(/^rejected: .*not JSON/);

  const folder = tempFolder({ 'myapp.py': APP });
  const quick = ['--pool=solo', '--without-gossip', '--without-mingle', '--without-heartbeat'];
  // Debian's script runs the first python3 on PATH, which must be the one that it came with.
  const env = { PATH: path.dirname(findProgram('celery')), LANG: 'C.UTF-8' };
  const worker = new Process('celery', ['-A', 'myapp', '-b', broker_url, 'worker', ...quick], {
    cwd: folder.path,
    env,
  });
  onTestFinished(async () => void (await worker.stop('SIGKILL')));
  await worker.ready(() => folder.read('notes').split('\n').length > 4);
  expect(folder.read('notes').trim().split('\n')).toEqual([
    "{'id': 12345678901234567890, 't': 21.0}",
    `'{"id": 12345678901234567890, "t": 21.0}'`,
    "'Küche'",
    `'"Küche"'`,
  ]);
}

describeWith({ ...CELERY, ...REDIS }, 'celery on Redis', () => {
  it('has a worker run each task', async () => {
    await expectTasksToRun(`${(await startRedis(['--requirepass', 'p@ss'])).url.replace('//', '//:p%40ss@')}/5`);
  });
});

describeWith(RABBITMQ, 'on RabbitMQ', () => {
  const broker = useRabbitMq({ settings: 'max_message_size = 65536' });

  async function listen(exchange: string, queueArguments = {}) {
    const connection = await connect(broker.uri);
    onTestFinished(() => connection.close());
    const channel = await connection.createChannel();
    await channel.assertExchange(exchange, 'direct');
    const { queue } = await channel.assertQueue('', { exclusive: true, arguments: queueArguments });
    await channel.bindQueue(queue, exchange, 'key');
    return () => channel.get(queue, { noAck: true });
  }

  const open = (exchange: string, options = {}) =>
    openService(amqp, { options: { uri: broker.uri, ...options }, address: [exchange, 'key'] });

  it('publishes text and bytes in order', async () => {
    const next = await listen('house');
    await open('house').send('Küche', { payload: Buffer.from([0xff, 0]) });
    await open('house', { persistent: true }).send();
    const properties = { contentType: 'text/plain', deliveryMode: 1, headers: { 'x-agent': 'mqttwarn' } };
    expect(await next()).toMatchObject({ content: Buffer.from('Küche'), properties });
    expect(await next()).toMatchObject({ content: Buffer.from([0xff, 0]) });
    expect(await next()).toMatchObject({ properties: { deliveryMode: 2 } });
  });

  it('waits for a missing exchange, while the other targets go on', async () => {
    const late = open('late');
    const outcomes = await Promise.all([late.outcome(), late.at(['amq.topic', 'key']).outcome()]);
    expect(outcomes).toEqual([expect.stringMatching(/^unavailable: .*no exchange 'late'/), 'delivered']);
    await expect(late.probe()).rejects.toThrow();
    const next = await listen('late');
    await late.send('now');
    expect(await next()).toMatchObject({ content: Buffer.from('now') });
  });

  it('holds back only what a full queue turned away, and rejects what is too large', async () => {
    await listen('narrow', { 'x-max-length': 1, 'x-overflow': 'reject-publish' });
    const narrow = open('narrow');
    expect(await narrow.outcome('x'.repeat(70_000))).toMatch(/^rejected: .*larger than/);
    const batch = ['fits', 'does not'].map((payload) => sampleDelivery(payload, narrow.target));
    expect([...(await narrow.session.send(narrow.target, batch))]).toEqual([[batch[1], expect.any(Unavailable)]]);
  });

  it('waits through a memory alarm, and queues the message once', async () => {
    const next = await listen('alarmed');
    const { session, target } = open('alarmed', { timeout: '500ms' });
    const batch = [sampleDelivery('once', target)];
    const attempt = () => session.send(target, batch).then(({ size }) => `${size} failed`, describeError);
    await broker.control('set_vm_memory_high_watermark', '0');
    const whileBlocked = [await attempt(), await attempt(), await attempt()];
    await broker.control('set_vm_memory_high_watermark', '0.9');
    expect(whileBlocked.at(-1)).toBe('the broker blocks publishers: low on memory');
    await expect.poll(attempt).toBe('0 failed');
    expect([await next(), await next()]).toMatchObject([{ content: Buffer.from('once') }, false]);
  });

  it('waits when the login is refused, and does not show the password', async () => {
    const outcome = await open('house', { uri: broker.uri.replace(':guest', ':hunter2') }).outcome();
    expect(outcome).toMatch(/^unavailable: .*ACCESS.REFUSED/);
    expect(outcome).not.toContain('hunter2');
  });

  describeWith(CELERY, 'celery', () => {
    it('has a worker run each task', () => expectTasksToRun(`py${broker.uri}/`));
  });
});
