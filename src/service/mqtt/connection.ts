import type { Duplex } from 'node:stream';
import type { IConnackPacket, IConnectPacket, Packet } from 'mqtt-packet';
import type { QoS } from '../../message/message.js';
import type { Publication } from '../contract.js';
import {
  encodeAcknowledgement,
  encodePacket,
  encodePublish,
  type Incoming,
  type IncomingPacket,
  PacketReader,
  type ProtocolVersion,
} from './packets.js';
import { BrokerRefusal } from './reasons.js';

const GOODBYE_MS = 1000;
const MAX_PACKET_BYTES = 2 ** 28 - 1;
/** A broker that sends nothing for this many halves of the keep-alive, although it was pinged, is gone. */
const SILENT_TICKS = 3;

/** Where the messages of a connection go. Each of QoS 1 or 2 waits for `acknowledge`. */
export interface PacketListener {
  receive(packet: Incoming, connection: MqttConnection): void;
  /** A larger payload is passed over unread. */
  maxPayload(): number;
}

/** Told the broker's reason code, which is below 128 for success. It is not told if the connection ends first. */
type OnAnswer = (code: number) => void;

/** One network connection to a broker. It does not reconnect: what was under way fails, and its owner tries again. */
export class MqttConnection {
  /** Resolves with the reason when the connection has ended. */
  readonly closed: Promise<Error>;
  /** Resolves when the broker has accepted the connection. */
  readonly accepted: Promise<void>;
  connack: IConnackPacket | undefined;
  isOpen = true;
  /** Whether this side said goodbye. */
  wasClosed = false;
  isReading = true;
  /** How many messages have come. */
  received = 0;
  #onAccepted!: () => void;
  #reason: Error | undefined;
  #outgoing: Buffer[] = [];
  readonly #requests = new Map<number, OnAnswer>();
  #lastId = 0;
  readonly #pings: (() => void)[] = [];
  #keepAlive: NodeJS.Timeout | undefined;
  #silentTicks = 0;

  constructor(
    private readonly socket: Duplex,
    readonly version: ProtocolVersion,
    private readonly connect: IConnectPacket,
    private readonly listener?: PacketListener,
  ) {
    const reader = new PacketReader(
      version,
      () => listener?.maxPayload() ?? 0,
      (packet) => this.#handle(packet),
    );
    socket.on('data', (chunk: Buffer) => this.#read(reader, chunk));
    socket.on('error', (error) => this.destroy(error));
    socket.on('end', () => this.destroy());
    this.closed = new Promise((resolve) => {
      socket.on('close', () => {
        this.destroy();
        resolve(this.#reason ?? new Error('the broker closed the connection'));
      });
    });
    this.accepted = new Promise((resolve) => {
      this.#onAccepted = resolve;
    });
    this.#send(connect);
  }

  /** What an MQTT 5 broker has announced of its limits. */
  get limits(): NonNullable<IConnackPacket['properties']> {
    return this.connack?.properties ?? {};
  }

  /** Whether the broker has kept the session. MQTT 3.1 does not say, and is taken to have. */
  get isResumed(): boolean {
    return this.version === 3 ? !this.connect.clean : (this.connack?.sessionPresent ?? false);
  }

  get hasSubscriptionIds(): boolean {
    return this.version === 5 && this.limits.subscriptionIdentifiersAvailable !== false;
  }

  /** `onAnswer` is not told of QoS 0. Throws if the packet is larger than the broker takes. */
  publish(publication: Publication, onAnswer?: OnAnswer): void {
    const id = publication.qos > 0 ? this.#freeId() : 0;
    const limit = this.limits.maximumPacketSize ?? MAX_PACKET_BYTES;
    const packet = publication.payload.length < limit ? encodePublish(publication, id, this.version) : undefined;
    if (!packet || packet.length > limit) throw new Error(`the broker takes packets of at most ${limit} bytes`);
    if (id > 0) this.#requests.set(id, onAnswer ?? (() => {}));
    this.#write(packet);
  }

  acknowledge(id: number, qos: QoS): void {
    this.#write(encodeAcknowledgement(id, qos));
  }

  /** Resolves with the granted QoS, or with a reason code from 128 on. Rejects if the connection ends. */
  subscribe(topic: string, qos: QoS, subscriptionIdentifier?: number): Promise<number> {
    const properties = subscriptionIdentifier && this.hasSubscriptionIds ? { subscriptionIdentifier } : undefined;
    return this.#request((messageId) => ({ cmd: 'subscribe', messageId, subscriptions: [{ topic, qos }], properties }));
  }

  unsubscribe(unsubscriptions: string[]): Promise<number> {
    return this.#request((messageId) => ({ cmd: 'unsubscribe', messageId, unsubscriptions }));
  }

  /** Calls back when the broker has answered, and so has read all that was written before. */
  ping(onAnswer: () => void = () => {}): void {
    this.#pings.push(onAnswer);
    this.#send({ cmd: 'pingreq' });
  }

  /** Resolves with true when the broker has answered a ping. Rejects if the connection ends. */
  roundTrip(): Promise<true> {
    return this.#unlessClosed(new Promise((resolve) => this.ping(() => resolve(true))));
  }

  /** Resolves when the operating system has all that was written so far. */
  flushed(): Promise<void> {
    return new Promise((resolve, reject) => this.#flush((error) => (error ? reject(error) : resolve())));
  }

  setReading(isReading: boolean): void {
    if (isReading && !this.isReading) this.socket.resume();
    this.isReading = isReading;
  }

  /** Says goodbye, so that the broker does not publish the will. */
  async close(): Promise<void> {
    this.wasClosed = true;
    const impatience = setTimeout(() => this.destroy(), GOODBYE_MS);
    this.#send({ cmd: 'disconnect' });
    this.#flush();
    if (this.isOpen) this.socket.end();
    this.isOpen = false;
    this.setReading(true);
    await this.closed;
    clearTimeout(impatience);
  }

  destroy(reason?: Error): void {
    this.#reason ??= reason;
    this.isOpen = false;
    clearInterval(this.#keepAlive);
    this.socket.destroy();
  }

  #read(reader: PacketReader, chunk: Buffer): void {
    this.#silentTicks = 0;
    // Node.js would read 2 MiB in one turn of the event loop, and starve the queues that have to keep up with it.
    this.socket.pause();
    setImmediate(() => this.isReading && this.socket.resume());
    const malformed = reader.read(chunk);
    if (malformed) this.destroy(malformed);
  }

  #handle(packet: IncomingPacket): void {
    if (!this.isOpen) return;
    const id = 'messageId' in packet ? (packet.messageId ?? 0) : 0;
    if (packet.cmd === 'publish') {
      this.received++;
      this.listener?.receive(packet, this);
    } else if (packet.cmd === 'puback' || packet.cmd === 'pubcomp') this.#answer(id, packet.reasonCode ?? 0);
    else if (packet.cmd === 'pubrec' && (packet.reasonCode ?? 0) >= 128) this.#answer(id, packet.reasonCode ?? 0);
    else if (packet.cmd === 'pubrec') this.#send({ cmd: 'pubrel', messageId: id });
    else if (packet.cmd === 'pubrel') this.#send({ cmd: 'pubcomp', messageId: id });
    else if (packet.cmd === 'suback' || packet.cmd === 'unsuback') this.#answer(id, Number(packet.granted?.[0] ?? 0));
    else if (packet.cmd === 'pingresp') this.#pings.shift()?.();
    else if (packet.cmd === 'connack') this.#begin(packet);
    else if (packet.cmd === 'disconnect')
      this.destroy(new BrokerRefusal('ended the connection', packet.reasonCode ?? 0));
  }

  #begin(connack: IConnackPacket): void {
    this.connack = connack;
    const code = connack.reasonCode ?? connack.returnCode ?? 0;
    if (code !== 0) {
      this.destroy(new BrokerRefusal('refused the connection', code));
      return;
    }
    const seconds = this.limits.serverKeepAlive ?? this.connect.keepalive ?? 0;
    if (seconds > 0) this.#keepAlive = setInterval(() => this.#tick(seconds), seconds * 500);
    this.#onAccepted();
  }

  #tick(seconds: number): void {
    if (this.isReading && ++this.#silentTicks > SILENT_TICKS) {
      this.destroy(new Error(`the broker has not answered for ${1.5 * seconds} s`));
    } else this.ping();
  }

  #request(packet: (id: number) => Packet): Promise<number> {
    const id = this.#freeId();
    this.#send(packet(id));
    return this.#unlessClosed(new Promise((resolve) => this.#requests.set(id, resolve)));
  }

  #unlessClosed<T>(answered: Promise<T>): Promise<T> {
    return Promise.race([answered, this.closed.then((reason) => Promise.reject(reason))]);
  }

  #answer(id: number, code: number): void {
    const onAnswer = this.#requests.get(id);
    this.#requests.delete(id);
    onAnswer?.(code);
  }

  #freeId(): number {
    do this.#lastId = (this.#lastId % 65_535) + 1;
    while (this.#requests.has(this.#lastId));
    return this.#lastId;
  }

  #send(packet: Packet): void {
    this.#write(encodePacket(packet, this.version));
  }

  /** The packets of one run of code leave in one write. */
  #write(packet: Buffer): void {
    if (this.isOpen && this.#outgoing.push(packet) === 1) process.nextTick(() => this.#flush());
  }

  #flush(done?: (error?: Error | null) => void): void {
    const packets = this.#outgoing;
    this.#outgoing = [];
    if (!this.isOpen) done?.(new Error('the connection has ended'));
    else if (packets.length > 0 || done)
      this.socket.write(packets.length === 1 ? packets[0] : Buffer.concat(packets), done);
  }
}
