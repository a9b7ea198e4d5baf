import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, it, onTestFinished } from 'vitest';
import { makeCertificate, OPENSSL } from '../support/certificates.js';
import { defaults, spawnDaemon, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, type Folder, freePort, tempFolder, until } from '../support/processes.js';
import { startProxy, startRelay } from '../support/proxy.js';

const RULES = `[config:file]\nappend_newline = True\ntargets = {'out': ['out'], 'events': ['events']}
[failover]\nformat = {topic}: {payload}\ntargets = file:events\n[in]\ntargets = file:out\n`;

function configured(head: string, folder = tempFolder()) {
  folder.write('mqttwarn.ini', head + RULES);
  return folder;
}

async function passesAMessage(folder: Folder, port: number, options = {}) {
  await (await mqttClient(port, undefined, options)).publish('in', 'hello');
  await expect.poll(() => folder.read('out')).toBe('hello\n');
}

async function complaint(folder: Folder) {
  const daemon = spawnDaemon(folder);
  const line = await until(() => daemon.output.match(/Waiting for the broker: .*/)?.[0]);
  await daemon.stop();
  return line;
}

describeWith({ ...MOSQUITTO, ...OPENSSL }, 'connecting', () => {
  it.each([
    ['protocol = 3', '3.1'],
    ['protocol = 4', '3.1.1'],
    ['', '5'],
  ])('with "%s" speaks MQTT %s, and the session keeps messages', async (setting, version) => {
    const { port } = await startMosquitto();
    const folder = configured(defaults(port, setting));
    const daemon = await startDaemon(folder);
    expect(daemon.output).toContain(`with MQTT ${version}\n`);
    await daemon.stop();
    await (await mqttClient(port)).publish('in', 'while away');
    await startDaemon(folder);
    await expect.poll(() => folder.read('out')).toBe('while away\n');
  });

  it('falls back to 3.1.1 when the broker hangs up on 5', async () => {
    const { port } = await startMosquitto();
    const proxy = await startProxy(port, (chunk) => chunk.includes('MQTT\x05'));
    const folder = configured(defaults(proxy));
    expect((await startDaemon(folder)).output).toContain('with MQTT 3.1.1');
    await passesAMessage(folder, port);
  });

  it('does not fall back because one attempt is cut', async () => {
    const { port } = await startMosquitto();
    let attempts = 0;
    const proxy = await startProxy(port, (chunk) => chunk.includes('MQTT') && ++attempts === 1);
    expect((await startDaemon(configured(defaults(proxy)))).output).toContain('with MQTT 5');
    expect(attempts).toBe(2);
  });

  it.each(['mqtts', 'ws', 'wss'])('over %s', async (scheme) => {
    const [folder, listener] = [tempFolder(), await freePort()];
    const [server, client] = [makeCertificate(folder), makeCertificate(folder, 'client', '/CN=client')];
    const tls = `certfile ${server.cert}\nkeyfile ${server.key}\ncafile ${client.cert}\nrequire_certificate true`;
    const protocol = scheme === 'mqtts' ? 'mqtt' : 'websockets';
    const settings = `listener ${listener} 127.0.0.1\nprotocol ${protocol}\nsocket_domain ipv4\n${scheme === 'ws' ? '' : tls}`;
    const { port } = await startMosquitto({ settings });
    const url = `[defaults]\nurl = ${scheme}://127.0.0.1:${listener}\n`;
    const identity = `certfile = ${client.cert}\nkeyfile = ${client.key}\n`;
    await startDaemon(configured(scheme === 'ws' ? url : `${url}${identity}ca_certs = ${server.cert}\n`, folder));
    await passesAMessage(folder, port);
  });

  it('logs in, and says why when it is refused', async () => {
    const passwords = tempFolder().write('passwords', '');
    execFileSync('mosquitto_passwd', ['-b', passwords, 'daemon', "o'pen;#"]);
    const { port } = await startMosquitto({ settings: `allow_anonymous false\npassword_file ${passwords}` });
    expect(await complaint(configured(defaults(port, 'username = daemon\npassword = wrong')))).toMatch(
      /Not authorized/,
    );
    const folder = configured(defaults(port, "username = daemon\npassword = o'pen;#"));
    await startDaemon(folder);
    await passesAMessage(folder, port, { username: 'daemon', password: "o'pen;#" });
  });

  it('waits for a late broker, reports losing it, and comes back', async () => {
    const port = await freePort();
    const folder = configured(defaults(port));
    const daemon = spawnDaemon(folder);
    const connections = () => daemon.output.match(/Connected to/g)?.length;
    await until(() => daemon.output.includes('ECONNREFUSED'));
    const { server } = await startMosquitto({ port });
    await until(() => connections() === 1);
    await server.stop('SIGKILL');
    await expect.poll(() => folder.read('events')).toMatch(/^brokerdisconnected: Broker connection lost.*\n$/);
    await startMosquitto({ port });
    await until(() => connections() === 2);
    await passesAMessage(folder, port);
  });

  it('names a client id clash', async () => {
    const { port } = await startMosquitto();
    const daemon = await startDaemon(configured(defaults(port, 'clientid = twin')));
    await mqttClient(port, undefined, { clientId: 'twin', reconnectPeriod: 100 });
    await expect.poll(() => daemon.output).toContain('Another client seems to use the client id "twin"');
  });

  it('blames no client id for a network that keeps breaking', async () => {
    const relay = await startRelay((await startMosquitto()).port);
    const daemon = await startDaemon(configured(defaults(relay.port, 'protocol = 4')));
    for (let cuts = 1; cuts <= 3; cuts++) {
      await until(() => daemon.output.match(/Connected to/g)?.length === cuts);
      relay.cut();
      await until(() => daemon.output.match(/connection lost/g)?.length === cuts);
    }
    expect(daemon.output).not.toMatch(/client id|lwt/);
  });

  it('refuses a message over max_payload, and goes on', async () => {
    const { port } = await startMosquitto();
    const folder = configured(defaults(port, 'max_payload = 1KiB'));
    const daemon = await startDaemon(folder);
    await (await mqttClient(port)).publish('in', 'x'.repeat(2048));
    await passesAMessage(folder, port);
    expect(daemon.output).toContain('Refused 1 message for size: 2KiB on in, where max_payload is 1KiB');
  });
});

describe('the embedded broker', () => {
  it('serves those who know the password', async () => {
    const port = await freePort();
    const folder = configured(defaults(port, 'embedded_broker = True\nusername = home\npassword = sesame'));
    const daemon = await startDaemon(folder);
    await expect(mqttClient(port, undefined, { username: 'home', password: 'wrong' })).rejects.toThrow(/refused/i);
    await passesAMessage(folder, port, { username: 'home', password: 'sesame' });
    expect(await daemon.stop()).toBe(0);
  });

  it('acknowledges nothing during a stop that the daemon does not keep', async () => {
    const port = await freePort();
    const slow = "[config:execute]\ntargets = {'slow': ['sleep', '1']}\n[slow]\ntargets = execute\n";
    const folder = configured(defaults(port, 'embedded_broker = True') + slow);
    const [daemon, source] = [await startDaemon(folder), await mqttClient(port)];
    await source.publish('slow', 'holds up the stop');
    const stopped = daemon.stop().then(() => false);
    let acknowledged = 0;
    while (await Promise.race([source.publish('in', 'x').catch(() => false), stopped])) acknowledged++;
    await stopped;
    await startDaemon(folder);
    await expect.poll(() => folder.read('out').length / 2).toBeGreaterThanOrEqual(acknowledged);
  });

  it('says so when its port is taken', async () => {
    const taken = net.createServer().listen(0, '127.0.0.1');
    await once(taken, 'listening');
    onTestFinished(() => void taken.close());
    const daemon = spawnDaemon(
      configured(defaults((taken.address() as net.AddressInfo).port, 'embedded_broker = True')),
    );
    expect(await daemon.exited).toBe(1);
    await expect.poll(() => daemon.output).toMatch(/embedded broker cannot listen.*EADDRINUSE/);
  });
});
