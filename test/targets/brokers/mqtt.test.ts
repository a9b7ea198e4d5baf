import fs from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { MqttPublisher } from '../../../src/service/index.js';
import azure from '../../../targets/brokers/azure_iot.js';
import mqtt from '../../../targets/brokers/mqtt.js';
import mqttpub from '../../../targets/brokers/mqttpub.js';
import mqttFilter from '../../../targets/local/mqtt_filter.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { defaults, startDaemon } from '../../support/daemon.js';
import { numbered } from '../../support/delivery.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../../support/mosquitto.js';
import { describeWith, freePort, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';

async function brokerAndListener(settings = '') {
  const { port, server } = await startMosquitto({ settings });
  const broker = new MqttPublisher({ scheme: 'mqtt', hostname: '127.0.0.1', port, clientId: 'daemon' });
  onTestFinished(() => broker.close());
  return { port, server, broker, listener: await mqttClient(port, '#') };
}

async function withTlsListener() {
  const [tlsPort, certificate] = [await freePort(), makeCertificate(tempFolder())];
  const settings = `listener ${tlsPort} 127.0.0.1\ncertfile ${certificate.cert}\nkeyfile ${certificate.key}`;
  return { ...(await brokerAndListener(settings)), tlsPort, ca: certificate.cert };
}

describeWith(MOSQUITTO, 'mqttpub', () => {
  it('publishes text and bytes, and rejects only the jobs whose topic is bad', async () => {
    const { broker, listener } = await brokerAndListener();
    const out = openService(mqttpub, { broker, address: ['room/{room}', 1, false] });
    const bytes = Buffer.from([0xff, 0]);
    const samples = ['{"room": "#"}', '{}', '{"room": "a\\nb"}', { payload: bytes, added: { room: 'hall' } }];
    expect(await out.outcome(...samples)).toMatch(/^rejected: .*wildcard/);
    await expect.poll(() => listener.received).toMatchObject([{ topic: 'room/hall', bytes, qos: 1 }]);
  });

  it.each([
    [0, 5],
    [1, 5],
    [2, 5],
    [2, 4],
  ])('keeps a burst whole and in order at QoS %i over protocol %i', async (qos, protocol) => {
    const { port } = await startMosquitto();
    const rules = `[config:mqttpub]\ntargets = {'out': ['out', ${qos}, False]}\n[in]\ntargets = mqttpub`;
    await startDaemon(tempFolder({ 'mqttwarn.ini': defaults(port, `protocol = ${protocol}`) + rules }));
    const client = await mqttClient(port, 'out');
    await Promise.all(numbered(500).map((text) => client.publish('in', text)));
    await expect.poll(() => client.texts()).toEqual(numbered(500));
  });

  it('takes a hang-up on a message for a failure of that message, not for an outage', async () => {
    const { port } = await startMosquitto({ settings: 'max_packet_size 1000' });
    const broker = new MqttPublisher({ scheme: 'mqtt', hostname: '127.0.0.1', port, clientId: 'daemon', protocol: 4 });
    onTestFinished(() => broker.close());
    const out = openService(mqttpub, { broker, address: ['out', 1] });
    expect(await out.outcome('x'.repeat(2000))).toMatch(/^failed: the connection ended during the send/);
    expect(await out.outcome('x')).toBe('delivered');
  });

  it('rejects a topic that the broker does not allow', async () => {
    const { broker } = await brokerAndListener(`acl_file ${tempFolder().write('acl', 'topic read #\n')}`);
    expect(await openService(mqttpub, { broker, address: ['out', 1] }).outcome()).toMatch(/^rejected: .*authorized/);
  });
});

describeWith({ ...MOSQUITTO, ...OPENSSL }, 'mqtt', () => {
  it('keeps one connection, leaves an unfilled topic as written, and reconnects', async () => {
    const { port, server, listener } = await brokerAndListener();
    const options = { hostname: '127.0.0.1', port, qos: 1, client_id: 'bridge' };
    const out = openService(mqtt, { options, address: ['fruit/{fruit}'] });
    await out.send('{"fruit": "fig"}');
    await out.at(['fruit/{fruit}']).send('plain');
    await expect.poll(() => listener.received.map(({ topic }) => topic)).toEqual(['fruit/fig', 'fruit/{fruit}']);
    expect(server.output.match(/ as bridge /g)).toHaveLength(1);
    await server.stop('SIGKILL');
    await expect.poll(() => out.outcome()).toMatch(/^unavailable/);
    await startMosquitto({ port });
    expect(await out.outcome()).toBe('delivered');
  });

  it("takes broker, login and TLS from an override file, and keeps the section's login from that broker", async () => {
    const { server, listener, tlsPort, ca } = await withTlsListener();
    const file = (id: string, auth: string) =>
      tempFolder().write(
        'other.ini',
        `[defaults]\nport= ${tlsPort}\nclient_id = ${id}\nqos = 2\n${auth}[tls]\nca_certs = ${ca}\n`,
      );
    const options = { hostname: '127.0.0.1', port: await freePort(), username: 'section', password: 'secret' };
    const out = openService(mqtt, {
      options,
      address: ['a', file('first', '[auth]\nusername = other\npassword = p;w\n')],
    });
    await out.send();
    await out.at(['b', file('second', '')]).send();
    await expect.poll(() => listener.received).toMatchObject([{ topic: 'a', qos: 2 }, { topic: 'b' }]);
    expect(server.output).toMatch(/as first \(.*u'other'\)/);
    expect(server.output).not.toContain("u'section'");
  });
});

describeWith({ ...MOSQUITTO, ...OPENSSL }, 'azure_iot', () => {
  it('logs in as the device, and checks the certificate', async () => {
    const { server, listener, tlsPort, ca } = await withTlsListener();
    const options = { iothubname: 'hub', hostname: '127.0.0.1', port: tlsPort, qos: 1 };
    const address = ['boiler', 'SharedAccessSignature sr=x'];
    expect(await openService(azure, { options, address }).outcome()).toMatch(/^unavailable: .*certificate/);
    const hub = openService(azure, { options: { ...options, ca_certs: ca }, address });
    expect(await hub.outcome('21.5', 'x'.repeat(300_000))).toMatch(/^rejected: .*256 KiB/);
    await expect
      .poll(() => listener.received)
      .toMatchObject([{ topic: 'devices/boiler/messages/events/', text: '21.5' }]);
    expect(server.output).toMatch(/as boiler \(p2,.*u'hub.azure-devices.net\/boiler\/\?api-version=2018-06-30'/);
  });
});

describeWith(MOSQUITTO, 'mqtt_filter', () => {
  it('publishes the output of a program that got its arguments as they are', async () => {
    const { broker, listener } = await brokerAndListener();
    const address = ['reply/{topic[1]}', 1, 0, 'printf', '%s|%s|%s\n\n', '{args[0]}', '{args[1]}', '{full_topic}'];
    await openService(mqttFilter, { broker, address }).send({ topic: 'run/x', payload: '{"args": ["a b;$(id)", -7]}' });
    await expect.poll(() => listener.received).toMatchObject([{ topic: 'reply/x', text: 'a b;$(id)|-7|run/x' }]);
  });

  it('takes plain text, and rejects a failure or an argument that would be an option', async () => {
    const file = tempFolder().file('touched');
    const filter = openService(mqttFilter, { address: [null, 0, 0, 'touch', file] });
    await filter.send('plain');
    expect(fs.existsSync(file)).toBe(true);
    expect(await filter.at([null, 0, 0, 'false']).outcome()).toMatch(/^rejected: false ended with status 1/);
    expect(await filter.at([null, 0, 0, 'echo', '{args[0]}']).outcome('{"args": "-n"}')).toMatch(/^rejected: .*option/);
  });

  it('does not run the program again when only the reply has to wait', async () => {
    const folder = tempFolder();
    const filter = openService(mqttFilter, {
      address: ['reply', 1, 0, 'sh', '-c', `echo ran >> ${folder.file('runs')}`],
    });
    for (const _ of [1, 2]) expect(await filter.outcome({ time: 5 })).toMatch(/^unavailable/);
    expect(folder.read('runs')).toBe('ran\n');
  });
});
