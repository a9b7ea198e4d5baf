import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import http from 'node:http';
import { describe, expect, it } from 'vitest';
import { describeError } from '../../src/base/errors.js';
import { connect, type MqttEndpoint } from '../../src/service/mqtt/connect.js';
import { connectionFailure } from '../../src/service/mqtt/diagnosis.js';
import { makeCertificate, OPENSSL } from '../support/certificates.js';
import { defaults, mqttwarn, spawnDaemon } from '../support/daemon.js';
import { MOSQUITTO, startMosquitto } from '../support/mosquitto.js';
import { describeWith, freePort, tempFolder } from '../support/processes.js';
import { REDIS, startRedis } from '../support/redis.js';
import { keyPair, startTcpServer } from '../support/tcp.js';

async function failure(port: number, changes: Partial<MqttEndpoint> = {}, timeout?: number) {
  const endpoint: MqttEndpoint = { scheme: 'mqtt', hostname: '127.0.0.1', port, clientId: 'x', ...changes };
  const connecting = connect({ hasUrlOption: true, ...endpoint }, new AbortController().signal, undefined, timeout);
  return connecting.then((connection) => connection.close().then(() => 'connected'), describeError);
}

/** Mosquitto with a plain port, and one with TLS and these further settings. */
async function secured(settings = '') {
  const [folder, secure] = [tempFolder(), await freePort()];
  const { cert, key } = makeCertificate(folder);
  const listener = `listener ${secure} 127.0.0.1\ncertfile ${cert}\nkeyfile ${key}\ncafile ${cert}\n${settings}`;
  const { port } = await startMosquitto({ settings: listener });
  return { port, secure, ca: fs.readFileSync(cert) };
}

function startHttpServer() {
  const server = http.createServer((_, reply) => reply.writeHead(404).end());
  return startTcpServer((socket) => server.emit('connection', socket));
}

describeWith({ ...MOSQUITTO, ...OPENSSL }, 'a failure to connect names its cause and the option that mends it', () => {
  it('for TLS on a plain port, and the reverse', async () => {
    const { port, secure } = await secured();
    for (const scheme of ['mqtts', 'wss'] as const) {
      expect(await failure(port, { scheme })).toMatch(/seems to have no TLS.*remove tls and ca_certs$/);
    }
    expect(await failure(secure)).toMatch(/The port (has|may have) TLS: set tls = True/);
    expect(await failure(port, { scheme: 'ws' })).toMatch(/may speak plain MQTT.*url$/);
  });

  it('for a certificate that is self-signed, is for another name, or is missing', async () => {
    const { secure, ca } = await secured('require_certificate true');
    expect(await failure(secure, { scheme: 'mqtts' })).toMatch(/self.signed certificate.*Set ca_certs/);
    const misnamed = await failure(secure, { scheme: 'mqtts', tls: () => ({ ca, servername: 'other.test' }) });
    expect(misnamed).toMatch(/does not match.*DNS:localhost.*Set hostname to a name that the certificate has/);
    expect(await failure(secure, { scheme: 'mqtts', tls: () => ({ ca }) })).toMatch(/set certfile and keyfile/);
  });

  it('for an HTTP port, without a dump of OpenSSL', async () => {
    const { port } = await startHttpServer();
    expect(await failure(port)).toMatch(/speaks HTTP: set port to the MQTT port, or for WebSockets url = ws:/);
    expect(await failure(port, { scheme: 'ws' })).toMatch(/404. The server has no WebSocket there/);
    for (const scheme of ['mqtts', 'wss'] as const) {
      expect(await failure(port, { scheme })).toMatch(/\d: TLS failed: [a-z ]+\. The port seems to have no TLS[^\n]*$/);
    }
  });

  it('for a closed port, a silent one and an unknown host', async () => {
    expect(await failure(await freePort())).toMatch(/ECONNREFUSED.*Nothing listens there: check hostname and port/);
    expect(await failure((await startTcpServer()).port, {}, 50)).toMatch(/no answer in time. Check hostname, port/);
    const unknown = Object.assign(new Error('getaddrinfo ENOTFOUND broker.test'), { code: 'ENOTFOUND' });
    const { message } = connectionFailure(unknown, { scheme: 'mqtt', hostname: 'broker.test', port: 1883 });
    expect(message).toMatch(/The name is not known: check hostname$/);
  });

  it.each([4, 5] as const)('for missing or wrong credentials, with protocol %i', async (protocol) => {
    const passwords = tempFolder().write('passwords', '');
    execFileSync('mosquitto_passwd', ['-b', passwords, 'daemon', 'right']);
    const { port } = await startMosquitto({ settings: `allow_anonymous false\npassword_file ${passwords}` });
    expect(await failure(port, { protocol })).toMatch(/Not authorized. Set username and password$/);
    const wrong = await failure(port, { protocol, username: 'daemon', password: 'wrong' });
    expect(wrong).toMatch(/Not authorized. Check username and password$/);
  });

  it('in the daemon, in check --connect and for the mqtt service', async () => {
    const { port } = await startHttpServer();
    const service = `[config:mqtt]\nhostname = 127.0.0.1\nport = ${port}\ntargets = {'out': ['out']}\n[in]\ntargets = mqtt:out\n`;
    const folder = tempFolder({ 'mqttwarn.ini': defaults(port) + service });
    const daemon = spawnDaemon(folder);
    const { stdout } = await mqttwarn(folder, ['check', '--connect']);
    expect(stdout).toMatch(/^failed +broker .*speaks HTTP: set port to the MQTT port, or for WebSockets url/m);
    expect(stdout).toMatch(/^failed +mqtt:out .*speaks HTTP: set port to the MQTT port$/m);
    await expect.poll(() => daemon.output).toMatch(/Waiting for the broker: .*speaks HTTP/);
  });
});

describe('check --connect', () => {
  async function probed(url: string, env = {}) {
    const folder = tempFolder({ 'mqttwarn.ini': defaults(0, `embedded_broker = True\nstate_url = ${url}`) });
    const { stdout } = await mqttwarn(folder, ['check', '--connect', '--json'], env);
    return JSON.parse(stdout).probes.find(({ name }: { name: string }) => name.startsWith('state_url'));
  }

  describeWith({ ...REDIS, ...OPENSSL }, 'probes state_url', () => {
    it('without writing to it', async () => {
      const redis = await startRedis(['--requirepass', 'sesame']);
      const [right, wrong] = await Promise.all(
        ['sesame', 'other'].map((password) => probed(`valkey://:${password}@127.0.0.1:${redis.port}`)),
      );
      expect(right).toEqual({ name: `state_url 127.0.0.1:${redis.port}`, result: 'ok' });
      expect(wrong).toMatchObject({ result: 'failed', reason: expect.stringContaining('WRONGPASS') });
      expect(await redis.client({ password: 'sesame' }).dbsize()).toBe(0);
    });

    it('with the server name under TLS', async () => {
      const names: string[] = [];
      const { port } = await startTcpServer((socket) => socket.destroy(), {
        ...keyPair(makeCertificate(tempFolder())),
        SNICallback: (name, done) => done(null, void names.push(name)),
      });
      expect(
        await probed(`rediss://localhost:${port}`, { NODE_OPTIONS: '--dns-result-order=ipv4first' }),
      ).toMatchObject({ result: 'failed' });
      expect(names).toEqual(['localhost']);
    });
  });
});
