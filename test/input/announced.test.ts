// Brokers that none of the installed ones can play: a scripted one announces limits, and leaves requests unanswered.
import { generate, type IConnackPacket, type Packet, parser } from 'mqtt-packet';
import { describe, expect, it } from 'vitest';
import { defaults, mqttwarn, spawnDaemon, startDaemon } from '../support/daemon.js';
import { tempFolder, until } from '../support/processes.js';
import { startTcpServer } from '../support/tcp.js';

const FILES = `[config:file]\ntargets = {'out': ['out'], 'events': ['events']}\n[failover]\ntargets = file:events\n`;

/** `sends` go out after each SUBACK. Packets that it `ignores` get no answer. */
async function startScripted(
  properties: IConnackPacket['properties'],
  { ignores = (_: Packet): boolean => false, sends = [] as Packet[] } = {},
) {
  const packets: Packet[] = [];
  const { port } = await startTcpServer((socket) => {
    const send = (packet: Packet) => socket.write(generate(packet, { protocolVersion: 5 }));
    const reader = parser({ protocolVersion: 5 }).on('packet', (packet) => {
      const { messageId } = packet;
      packets.push(packet);
      if (ignores(packet)) return;
      if (packet.cmd === 'connect') send({ cmd: 'connack', sessionPresent: false, reasonCode: 0, properties });
      if (packet.cmd === 'pingreq') send({ cmd: 'pingresp' });
      if (packet.cmd === 'publish' && packet.qos > 0) send({ cmd: 'puback', messageId });
      if (packet.cmd !== 'subscribe') return;
      send({ cmd: 'suback', messageId, granted: packet.subscriptions.map(({ qos }) => qos) });
      for (const one of sends) send(one);
    });
    socket.on('data', (chunk) => reader.parse(chunk));
  });
  const subscriptions = () => packets.flatMap((packet) => (packet.cmd === 'subscribe' ? packet.subscriptions : []));
  return { port, packets, subscriptions };
}

const message = (payload: string): Packet => ({
  cmd: 'publish',
  topic: 'in',
  payload,
  qos: 0,
  dup: false,
  retain: false,
});

describe('a broker of MQTT 5', () => {
  it('has every limit that it announces obeyed, and named in the log, status and check', async () => {
    const limits = {
      maximumQoS: 0,
      retainAvailable: false,
      wildcardSubscriptionAvailable: false,
      maximumPacketSize: 1024,
      sessionExpiryInterval: 3600,
    };
    const broker = await startScripted(limits, { sends: [message('x'.repeat(2000)), message('small')] });
    const rules =
      "[config:mqttpub]\ntargets = {'out': ['out', 1, True]}\n[in]\ntargets = mqttpub:out\n[a/#]\ntargets = file:out";
    const folder = tempFolder({ 'mqttwarn.ini': defaults(broker.port) + FILES + rules });
    const daemon = await startDaemon(folder);
    await expect
      .poll(() => broker.packets.filter(({ cmd }) => cmd === 'publish'))
      .toMatchObject([
        { topic: 'clients/mqttwarn', qos: 0, retain: false },
        { topic: 'out', payload: Buffer.from('small'), qos: 0, retain: false },
      ]);
    expect(broker.subscriptions()).toMatchObject([{ topic: 'in', qos: 0 }]);
    const [status, check] = await Promise.all([mqttwarn(folder, ['status']), mqttwarn(folder, ['check', '--connect'])]);
    const words = [
      'only QoS 0',
      'no retained',
      'no wildcards, so nothing is heard on a/#',
      'at most 1KiB',
      'away for 1h',
    ];
    for (const text of [daemon.output, status.stdout, check.stdout]) {
      expect(words.filter((word) => !text.includes(word))).toEqual([]);
    }
    expect(check.status).toBe(1);
    expect(folder.read('events')).toContain('no wildcards');
  });

  it('is pinged at its Server Keep Alive, also with keepalive = 0', async () => {
    const broker = await startScripted({ serverKeepAlive: 1 }, { ignores: ({ cmd }) => cmd === 'pingreq' });
    const daemon = await startDaemon(tempFolder({ 'mqttwarn.ini': defaults(broker.port, 'keepalive = 0') }));
    await until(() => daemon.output.includes('has not answered for 1.5 s'));
    expect(broker.packets[0]).toMatchObject({ cmd: 'connect', keepalive: 0 });
    expect(broker.packets.filter(({ cmd }) => cmd === 'pingreq').length).toBeGreaterThanOrEqual(3);
  });

  it('that sends no SUBACK at QoS 2 is asked again at QoS 1', async () => {
    const ignores = (packet: Packet) => packet.cmd === 'subscribe' && packet.subscriptions[0]?.qos === 2;
    const broker = await startScripted({}, { ignores, sends: [message('heard')] });
    const folder = tempFolder({ 'mqttwarn.ini': `${defaults(broker.port) + FILES}[in]\nqos = 2\ntargets = file:out` });
    const hasty =
      'const wait = setTimeout; globalThis.setTimeout = (then, ms) => wait(then, ms === 10000 ? 1000 : ms);';
    const daemon = spawnDaemon(folder, { NODE_OPTIONS: `--require ${folder.write('hasty.cjs', hasty)}` });
    await expect.poll(() => folder.read('out')).toBe('heard');
    expect(broker.subscriptions().map(({ qos }) => qos)).toEqual([2, 1]);
    await expect.poll(() => daemon.output).toContain('did not answer a subscription at QoS 2, so QoS 1 is used');
  });
});
