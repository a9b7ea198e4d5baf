import { crc32 } from 'node:zlib';
import type { Logger } from '../../src/base/logger.js';
import { Repeats } from '../../src/base/repeats.js';
import { counted, formatSize } from '../../src/base/units.js';
import type { Settings } from '../../src/config/settings.js';
import type { InputCounts, Receiver } from '../../src/input/contract.js';
import type { Journal } from '../../src/journal/journal.js';
import { Receipt } from '../../src/journal/receipt.js';
import { Message } from '../../src/message/message.js';
import type { MqttConnection, PacketListener } from '../../src/service/mqtt/connection.js';
import type { Incoming } from '../../src/service/mqtt/packets.js';
import { Acknowledgements } from './acknowledgements.js';
import { Copies } from './copies.js';
import { Dots } from './dots.js';
import { contentOf, type Mark, Marks } from './marks.js';
import { Renumbering } from './renumbering.js';
import { RetainedFilter } from './retained.js';
import type { Subscriptions } from './subscriptions.js';

const LOG_INTERVAL_MS = 10_000;
/** A broker has sent its copies within this time of a new connection. NATS takes 30 s. */
const RESEND_WINDOW_MS = 120_000;

export interface ReceptionParts {
  receiver: Receiver;
  journal: Journal;
  subscriptions: Subscriptions;
  counts: InputCounts;
  log: Logger;
}

/** Turns the broker's packets into messages, each counted once, and acknowledges them when they are safe. */
export class Reception implements PacketListener {
  settings: Pick<Settings, 'skipretained' | 'max_payload'> = { skipretained: false, max_payload: 0 };
  readonly marks: Marks;
  /** Those of the latest connection. */
  acknowledgements: Acknowledgements | undefined;
  readonly retained = new RetainedFilter();
  readonly dots: Dots;
  readonly #copies: Copies;
  #renumbering: Renumbering | undefined;
  readonly #repeats = new Repeats(LOG_INTERVAL_MS);
  #connection: MqttConnection | undefined;
  /** Once a message is left with the broker, all later ones must be, as acknowledgements keep their order. */
  #leaving: 'until there is room' | 'for this connection' | undefined;
  #isClosed = false;
  readonly #release = (): void => this.acknowledgements?.release();

  constructor(private readonly parts: ReceptionParts) {
    this.marks = new Marks(parts.journal);
    this.#copies = new Copies((topic) => parts.subscriptions.matching(topic), parts.journal, this.marks);
    this.dots = new Dots((topic) => parts.subscriptions.matching(topic).length > 0, parts.log);
  }

  maxPayload(): number {
    return this.settings.max_payload;
  }

  /** Turns to a new connection. Messages may come on it before anyone else knows of it. */
  attach(connection: MqttConnection): Acknowledgements {
    if (connection === this.#connection && this.acknowledgements) return this.acknowledgements;
    const { isResumed } = connection;
    this.retained.isInherited = isResumed && !this.#connection;
    if (!isResumed) this.retained.clear();
    const earlier = this.marks.all();
    const forget = (): void => {
      for (const mark of earlier) if (!isResumed || !this.acknowledgements?.covers(mark)) this.marks.forget(mark);
    };
    const timer = setTimeout(forget, RESEND_WINDOW_MS).unref();
    if (!isResumed) {
      forget();
      this.marks.areIdsReused = false;
    }
    const renumbering = new Renumbering(this.marks, (packet) => this.#take(packet, connection));
    void connection.closed.then(() => {
      clearTimeout(timer);
      renumbering.close();
    });
    this.#renumbering = renumbering;
    this.#connection = connection;
    this.#leaving = undefined;
    this.acknowledgements = new Acknowledgements(connection, this.marks, this.parts.receiver);
    return this.acknowledgements;
  }

  receive(packet: Incoming, connection: MqttConnection): void {
    this.attach(connection);
    packet.topic = this.dots.restore(packet.topic);
    if (packet.qos > 0) this.#renumbering?.receive(packet);
    else this.#take(packet, connection);
  }

  /** To be called whenever the receiver may have room again. */
  resume(): void {
    const { receiver } = this.parts;
    this.#connection?.setReading(!receiver.isSaturated);
    if (this.#leaving !== 'until there is room' || !receiver.isClear) return;
    if (!this.acknowledgements?.isEmpty) receiver.hurry();
    else {
      // The broker sends what was left with it again on the next connection.
      this.#leaving = 'for this connection';
      void this.#connection?.close();
    }
  }

  /** Takes no further message. Those of QoS 1 and 2 stay with the broker. */
  close(): void {
    this.#isClosed = true;
    this.#repeats.close();
  }

  #take(packet: Incoming, connection: MqttConnection): void {
    const acknowledgements = this.attach(connection);
    const { id, qos, dup } = packet;
    if (this.#isClosed || (qos > 0 && this.#leaving)) return;
    const topicSum = crc32(packet.topic);
    const content = contentOf(packet, topicSum);
    const original = qos > 0 && dup ? this.marks.originalOf(id, content) : undefined;
    // Some brokers send a message again after a time, also on the same connection.
    if (original && acknowledgements.covers(original)) return;
    const counting = this.#copies.count(packet, content);
    if (original && !original.done && !original.isDoubtful) {
      acknowledgements.owe({ id, qos, receipt: original.receipt, mark: original });
      acknowledgements.release();
      return;
    }
    const isInState = original !== undefined && !original.done;
    const message =
      counting === 'copy' ? undefined : this.#read(packet, topicSum >>> 2, content, counting.share, isInState);
    this.parts.subscriptions.dropIfStray(packet.topic, connection, message?.time ?? Date.now());
    if (qos > 0) this.#receiveKept(packet, content, message, original);
    else if (message && !this.parts.receiver.receive(message)) this.#countDropped();
    if (this.parts.receiver.isSaturated) connection.setReading(false);
  }

  #receiveKept(packet: Incoming, content: number, message: Message | undefined, original: Mark | undefined): void {
    const { id, qos, retain: isRetained } = packet;
    const receipt = new Receipt(this.#release, original?.done);
    if (!message) receipt.isSafe = true;
    else if (!this.parts.receiver.receive(message, receipt)) {
      this.#leaving = 'until there is room';
      this.#copies.forget(qos);
      this.parts.counts.received--;
      return;
    }
    const mark = original && !original.done ? original : { id, content, receipt, isRetained };
    if (mark !== original) this.marks.add(mark);
    this.acknowledgements?.owe({ id, qos, receipt, mark });
    if (receipt.isSafe) this.#release();
  }

  /** Undefined for a packet that no rule should see. */
  #read(
    packet: Incoming,
    topicSum: number,
    content: number,
    share: string | undefined,
    isInState: boolean,
  ): Message | undefined {
    const { topic, payload, size, qos, retain } = packet;
    const { skipretained, max_payload } = this.settings;
    const { counts, log } = this.parts;
    counts.received++;
    if (retain && skipretained) return undefined;
    if (size > max_payload) {
      counts.tooLarge++;
      const what = `${formatSize(size)} on ${topic}, where max_payload is ${formatSize(max_payload)}`;
      this.#repeats.note('large', (count) => log.error(`Refused ${counted(count, 'message')} for size: ${what}`));
      return undefined;
    }
    if (log.enabled('debug')) log.debug(`Message received on ${topic}: ${payload.subarray(0, 200)}`);
    const novelty = this.retained.judge(topicSum, content, retain);
    if (novelty === 'repeat') return undefined;
    const isReplay = novelty === 'replay';
    const audience = isReplay || isInState || share !== undefined ? { isReplay, isInState, share } : undefined;
    const properties = packet.properties?.userProperties;
    return new Message(topic, payload, Date.now(), {
      qos,
      retain,
      properties: properties && { ...properties },
      audience,
    });
  }

  #countDropped(): void {
    this.parts.counts.droppedWhileFull++;
    this.#repeats.note('full', (count) => this.parts.log.warn(`Dropped ${counted(count, 'QoS 0 message')}: no room`));
  }
}
