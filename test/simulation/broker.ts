// An MQTT broker with persistent sessions. It shares no code with the daemon.
import mqtt, { type IPublishPacket, type Packet } from 'mqtt-packet';
import { Link } from './network.js';
import type { Process, World } from './world.js';

export interface BrokerKind {
  version: 4 | 5;
  /** The most unacknowledged messages that it allows. */
  window: number;
  /** True takes the lowest free packet id, and false counts them up. */
  reusesIds: boolean;
  /** Whether overlapping subscriptions each get a copy. */
  sendsCopies: boolean;
  latency: number;
}

interface Session {
  subscriptions: Map<string, { qos: number; id?: number }>;
  queue: IPublishPacket[];
  /** By packet id. A message of QoS 2 gives way to its PUBREL. */
  inFlight: Map<number, Packet>;
  lastId: number;
  send?: (packet: Packet) => void;
  link?: Link;
}

export function matches(filter: string, topic: string) {
  const pattern = filter.replace(/\+|\{\w+\}/g, '[^/]+').replace(/\/#$|^#$/, '.*');
  return new RegExp(`^${pattern}$`).test(topic);
}

export class Broker {
  isRefusing = false;
  readonly sessions = new Map<string, Session>();
  readonly #turns = new Map<string, number>();

  constructor(
    private readonly world: World,
    private readonly kind: BrokerKind,
  ) {}

  get links() {
    return [...this.sessions.values()].flatMap(({ link }) => link ?? []);
  }

  /** How many messages it has not had acknowledged. */
  get owed() {
    return [...this.sessions.values()].reduce((sum, { queue, inFlight }) => sum + queue.length + inFlight.size, 0);
  }

  async connect(process: Process) {
    await this.world.sleep(this.kind.latency);
    if (this.isRefusing) throw Object.assign(new Error('connection refused'), { code: 'ECONNREFUSED' });
    const link = new Link(this.world, process, this.kind.latency);
    const options = { protocolVersion: this.kind.version };
    const send = (packet: Packet) => link.send(mqtt.generate(packet, options));
    const parser = mqtt.parser(options);
    let session: Session;
    parser.on('packet', (packet) => {
      if (packet.cmd === 'connect') session = this.#accept(packet, link, send);
      else if (session?.link === link) this.#handle(session, packet);
    });
    link.onBytes = (bytes) => parser.parse(bytes);
    link.onEnd.push(() => {
      if (session?.link === link) session.link = session.send = undefined;
    });
    return link;
  }

  publish(topic: string, payload: string, qos: number) {
    const groups = new Map<string, [Session, { qos: number; id?: number }][]>();
    const enqueue = (session: Session, subscription: { qos: number; id?: number }) => {
      const properties = subscription.id ? { subscriptionIdentifier: subscription.id } : undefined;
      const level = Math.min(qos, subscription.qos) as 1 | 2;
      session.queue.push({ cmd: 'publish', topic, payload, qos: level, dup: false, retain: false, properties });
    };
    for (const session of this.sessions.values()) {
      const plain = [];
      for (const [name, subscription] of session.subscriptions) {
        const filter = name.replace(/^\$share\/[^/]+\//, '');
        if (!matches(filter, topic)) continue;
        if (filter === name) plain.push(subscription);
        else groups.set(name, [...(groups.get(name) ?? []), [session, subscription]]);
      }
      for (const subscription of this.kind.sendsCopies ? plain : plain.slice(-1)) enqueue(session, subscription);
    }
    for (const [name, members] of groups) {
      this.#turns.set(name, (this.#turns.get(name) ?? 0) + 1);
      enqueue(...members[(this.#turns.get(name) ?? 0) % members.length]);
    }
    for (const session of this.sessions.values()) this.#flush(session);
  }

  #accept({ clientId, clean, protocolVersion }: mqtt.IConnectPacket, link: Link, send: Session['send']) {
    if (protocolVersion !== this.kind.version) {
      link.send(Buffer.from([0x20, 2, 0, 1]));
      link.cut();
      return undefined;
    }
    const known = clean ? undefined : this.sessions.get(clientId);
    known?.link?.cut();
    const session = known ?? { subscriptions: new Map(), queue: [], inFlight: new Map(), lastId: 0 };
    this.sessions.set(clientId, Object.assign(session, { link, send }));
    send({ cmd: 'connack', sessionPresent: known !== undefined, reasonCode: 0, returnCode: 0 });
    for (const packet of session.inFlight.values()) send(packet.cmd === 'publish' ? { ...packet, dup: true } : packet);
    this.#flush(session);
    return session;
  }

  #handle(session: Session, packet: Packet) {
    const { messageId } = packet;
    if (packet.cmd === 'pingreq') session.send({ cmd: 'pingresp' });
    else if (packet.cmd === 'puback' || packet.cmd === 'pubcomp') session.inFlight.delete(messageId);
    else if (packet.cmd === 'pubrec') {
      session.inFlight.set(messageId, { cmd: 'pubrel', messageId });
      session.send({ cmd: 'pubrel', messageId });
    } else if (packet.cmd === 'subscribe') {
      const [{ topic, qos }] = packet.subscriptions;
      session.subscriptions.set(topic, { qos, id: packet.properties?.subscriptionIdentifier });
      session.send({ cmd: 'suback', messageId, granted: [qos] });
    } else if (packet.cmd === 'unsubscribe') {
      for (const filter of packet.unsubscriptions) session.subscriptions.delete(filter);
      session.send({ cmd: 'unsuback', messageId, granted: packet.unsubscriptions.map(() => 0) });
    } else if (packet.cmd === 'disconnect') session.link.cut();
    this.#flush(session);
  }

  #flush(session: Session) {
    while (session.send && session.queue.length > 0 && session.inFlight.size < this.kind.window) {
      if (this.kind.reusesIds) session.lastId = 0;
      do session.lastId++;
      while (session.inFlight.has(session.lastId));
      const packet = { ...session.queue.shift(), messageId: session.lastId };
      session.inFlight.set(packet.messageId, packet);
      session.send(packet);
    }
  }
}
