import { expect, it } from 'vitest';
import redispub from '../../../targets/brokers/redispub.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, freePort, tempFolder } from '../../support/processes.js';
import { REDIS, startRedis } from '../../support/redis.js';
import { openService } from '../../support/service.js';

const open = (port: number, options = {}) =>
  openService(redispub, { options: { host: '127.0.0.1', port, ...options }, address: ['channel-1'] });

describeWith({ ...REDIS, ...OPENSSL }, 'redispub', () => {
  it('publishes text and bytes in order', async () => {
    const redis = await startRedis();
    const heard: Buffer[] = [];
    const subscriber = redis.client().on('messageBuffer', (_, message) => heard.push(message));
    await subscriber.subscribe('channel-1');
    await open(redis.port).send('Küche', { payload: Buffer.from([0xff, 0]) });
    await expect.poll(() => heard).toEqual([Buffer.from('Küche'), Buffer.from([0xff, 0])]);
  });

  it('reports an outage at once, and goes on after it', async () => {
    const redis = await startRedis();
    const channel = open(redis.port);
    await channel.send();
    await redis.stop();
    expect(await channel.outcome()).toMatch(/^unavailable: cannot use Redis/);
    await redis.start();
    expect(await channel.outcome()).toBe('delivered');
  });

  it('logs in, also as an account that may only publish', async () => {
    const redis = await startRedis([
      '--requirepass',
      'secret',
      '--user',
      'house',
      'on',
      '>key',
      '+publish',
      '&channel-1',
    ]);
    await expect(open(redis.port).probe()).rejects.toThrow();
    expect(await open(redis.port, { password: 'wrong' }).outcome()).toMatch(/^unavailable: .*WRONGPASS/);
    expect(await open(redis.port, { password: 'secret' }).outcome()).toBe('delivered');
    expect(await open(redis.port, { username: 'house', password: 'key' }).outcome()).toBe('delivered');
  });

  it('checks the certificate', async () => {
    const [{ cert, key }, port] = [makeCertificate(tempFolder()), await freePort()];
    await startRedis([
      '--tls-port',
      `${port}`,
      '--tls-cert-file',
      cert,
      '--tls-key-file',
      key,
      '--tls-auth-clients',
      'no',
    ]);
    expect(await open(port, { tls: true }).outcome()).toMatch(/^unavailable: .*self.signed/);
    expect(await open(port, { tls: true, ca_certs: cert }).outcome()).toBe('delivered');
  });
});
