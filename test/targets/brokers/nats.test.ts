import net from 'node:net';
import { createUser } from '@nats-io/nkeys';
import { expect, it, onTestFinished } from 'vitest';
import { classify } from '../../../src/service/outcome.js';
import nats from '../../../targets/brokers/nats.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { NATS, startNats } from '../../support/nats.js';
import { describeWith, tempFolder, until } from '../../support/processes.js';
import { openService, sampleDelivery } from '../../support/service.js';

async function startServer(settings = '') {
  const { port } = await startNats({ settings: `max_payload: 1000\n${settings}` });
  const open = (options = {}, subject = 'mqtt.{topic}', origin = 'nats://') =>
    openService(nats, { options: { url: `${origin}127.0.0.1:${port}`, ...options }, address: [subject] });
  return { port, open };
}

/** A bare client that hears `mqtt.>`, and can call the JetStream API. */
async function listen(port: number) {
  const socket = net.connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  let heard = '';
  socket.on('data', (chunk) => (heard += chunk));
  socket.write('CONNECT {"verbose":false}\r\nSUB mqtt.> 1\r\nSUB answer 2\r\nPING\r\n');
  await until(() => heard.includes('PONG'));
  const call = async (api: string, request = '') => {
    heard = '';
    socket.write(`PUB $JS.API.${api} answer ${request.length}\r\n${request}\r\n`);
    return JSON.parse(await until(() => /^\{"type.*(?=\r\n)/m.exec(heard)?.[0]));
  };
  return { heard: () => heard, call };
}

describeWith({ ...NATS, ...OPENSSL }, 'nats', () => {
  it('publishes in order to a subject that mirrors the topic', async () => {
    const { port, open } = await startServer();
    const { heard } = await listen(port);
    await open().send({ topic: 'house/kitchen', payload: 'Küche\r\nPUB x 0' }, 'second');
    await expect
      .poll(heard)
      .toContain('MSG mqtt.house.kitchen 1 15\r\nKüche\r\nPUB x 0\r\nMSG mqtt.test.topic 1 6\r\nsecond');
  });

  it('rejects what is too large, and subjects that data has bent', async () => {
    const section = (await startServer()).open();
    expect(await section.outcome('x'.repeat(1001))).toMatch(/^rejected: .*at most 1000 bytes/);
    for (const topic of ['a b', 'a/*', 'a/>', 'a//b']) expect(await section.outcome({ topic })).toMatch(/^rejected/);
    expect(await section.at(['{topic}']).outcome({ topic: '$JS/API/STREAM/DELETE/house' })).toMatch(/^rejected/);
    expect(await section.outcome()).toBe('delivered');
  });

  it('waits for a stream, which stores a repeated message once', async () => {
    const { port, open } = await startServer();
    const { session, target, send, outcome } = open({ jetstream: true }, 'stored.{topic}');
    expect(await outcome()).toBe('failed: no stream takes the subject stored.test.topic');
    expect(await open({ jetstream: true }, 'stored.a').outcome()).toMatch(/^unavailable: no stream/);
    const { call } = await listen(port);
    await call('STREAM.CREATE.house', '{"name":"house","subjects":["stored.>"],"max_msg_size":200}');
    const repeated = sampleDelivery('same', target);
    await session.send(target, [repeated, repeated]);
    await send('same');
    expect(await outcome('x'.repeat(300))).toMatch(/^rejected: .*size exceeds/);
    expect(await call('STREAM.INFO.house')).toMatchObject({ state: { messages: 2 } });
    expect(await call('STREAM.MSG.GET.house', '{"seq":1}')).toMatchObject({ message: { data: btoa('same') } });
  });

  it('logs in with a password or an NKey, and waits without permission', async () => {
    const key = createUser();
    const users = `{ user: house, password: "p@ss", permissions: { publish: "mqtt.>" } }, { nkey: ${key.getPublicKey()} }`;
    const { open } = await startServer(`authorization { users: [${users}] }`);
    expect(await open().outcome()).toMatch(/^unavailable: .*Authorization/);
    expect(await open({ username: 'house', password: 'p@ss' }).outcome()).toBe('delivered');
    expect(await open({}, 'other', 'nats://house:p%40ss@').outcome()).toMatch(/^unavailable: .*may not publish/);
    expect(await open({ credentials: tempFolder().write('user.nk', key.getSeed()) }).outcome()).toBe('delivered');
  });

  it('fails only the messages whose subject is not allowed, and sends the others once', async () => {
    const rights = 'permissions: { publish: { deny: "mqtt.vault.>" } }';
    const { port, open } = await startServer(
      `no_auth_user: a\nauthorization { users: [{ user: a, password: b, ${rights} }] }`,
    );
    const { heard } = await listen(port);
    const { session, target, send } = open();
    const batch = ['hall', 'vault/"ü"', 'attic'].map((topic) => sampleDelivery({ topic }, target));
    const failures = await session.send(target, batch);
    expect([...failures].map(([delivery, error]) => [batch.indexOf(delivery), classify(error)])).toEqual([
      [1, 'failed'],
    ]);
    await send({ topic: 'end' });
    await expect.poll(() => heard().match(/(?<=MSG )\S+/g)).toEqual(['mqtt.hall', 'mqtt.attic', 'mqtt.end']);
    expect(await open({ jetstream: true }).outcome({ topic: 'vault/door' })).toMatch(/^failed: .*may not publish/);
  });

  it('logs in with a token over TLS', async () => {
    const { cert, key } = makeCertificate(tempFolder());
    const { open } = await startServer(
      `authorization { token: t0ken }\ntls { cert_file: "${cert}", key_file: "${key}" }`,
    );
    expect(await open({ token: 't0ken' }).outcome()).toMatch(/^unavailable: .*self.signed/);
    expect(await open({ ca_certs: cert }, 'a', 'tls://t0ken@').outcome()).toBe('delivered');
  });
});
