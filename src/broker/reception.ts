import type { IPublishPacket } from 'mqtt';
import type { Logger } from '../base/logger.js';
import { Repeats } from '../base/repeats.js';
import { counted, formatSize } from '../base/units.js';
import type { Settings } from '../config/settings.js';
import { Message } from '../message/message.js';
import type { MqttConnection } from '../service/mqtt/connection.js';
import { Intake, type Sink, type Source } from './intake.js';
import type { Subscriptions } from './subscriptions.js';

const LOG_INTERVAL_MS = 10_000;

/** Turns the broker's packets into messages for the sink, less those that no rule should see. */
export class Reception {
  readonly counts = { received: 0, tooLarge: 0, droppedWhileFull: 0 };
  /** An earlier connection's intake stays until its functions have finished. */
  readonly #intakes = new Map<MqttConnection, Intake>();
  readonly #repeats = new Repeats(LOG_INTERVAL_MS);
  #closed = false;

  constructor(
    private readonly sink: Sink,
    private readonly subscriptions: Subscriptions,
    private readonly log: Logger,
    public settings: Pick<Settings, 'skipretained' | 'max_payload'>,
  ) {}

  receive(packet: IPublishPacket, connection: MqttConnection): void {
    const intake = this.#intakes.get(connection) ?? this.#begin(connection);
    this.subscriptions.dropIfStray(packet.topic, connection);
    intake.receive(this.#read(packet), packet.qos > 0);
  }

  /** To be called when the sink may have room again. */
  resume(): void {
    for (const intake of this.#intakes.values()) intake.resume();
  }

  /** Resolves when all that has been taken in is acknowledged. */
  async close(): Promise<void> {
    this.#closed = true;
    this.#repeats.close();
    await Promise.all([...this.#intakes.values()].map((intake) => intake.close()));
  }

  #begin(connection: MqttConnection): Intake {
    const intake = new Intake(sourceOf(connection), this.sink, () => {
      this.counts.droppedWhileFull++;
      this.#repeats.note('full', (count) => this.log.warn(`Dropped ${counted(count, 'QoS 0 message')}: no room`));
    });
    this.#intakes.set(connection, intake);
    if (this.#closed) void intake.close();
    void connection.closed.then(() => intake.close()).then(() => this.#intakes.delete(connection));
    return intake;
  }

  #read(packet: IPublishPacket): Message | undefined {
    const { topic, payload, qos, retain } = packet;
    const { skipretained, max_payload } = this.settings;
    if (this.subscriptions.isCopy(packet)) return undefined;
    this.counts.received++;
    if (retain && skipretained) return undefined;
    if (payload.length > max_payload) {
      this.counts.tooLarge++;
      const what = `${formatSize(payload.length)} on ${topic}, where max_payload is ${formatSize(max_payload)}`;
      this.#repeats.note('large', (count) => this.log.error(`Refused ${counted(count, 'message')} for size: ${what}`));
      return undefined;
    }
    if (this.log.enabled('debug')) this.log.debug(`Message received on ${topic}: ${payload.slice(0, 200)}`);
    const properties = packet.properties?.userProperties;
    return new Message(topic, payload, Date.now(), { qos, retain, properties: properties && { ...properties } });
  }
}

function sourceOf(connection: MqttConnection): Source {
  return {
    release: (count) => connection.gate.release(count),
    setReading: (reading) => connection.gate.setReading(reading),
    reconnect: () => void connection.close(),
  };
}
