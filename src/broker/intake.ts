import type { Awaitable } from '../base/async.js';
import type { Message } from '../message/message.js';

/** What asynchronous functions may hold at a time: 16 MiB, or 1,024 messages of the least weight. */
const MAX_LOAD = 16 * 2 ** 20;
const LEAST_WEIGHT = 16 * 1024;
const MAX_WAITING_BYTES = 16 * 2 ** 20;
/** About what a message takes in memory beside its payload. */
const MESSAGE_BYTES = 300;

/** Where messages go. */
export interface Sink {
  /** Settles when all that the message causes has been handed to the journal. */
  handle(message: Message): Awaitable<void>;
  hasRoom(): boolean;
  /** Resolves when all that was handed to the journal is on disk. */
  committed(): Promise<void>;
}

/** Where they come from. */
export interface Source {
  /** Acknowledges the next so many messages. */
  release(count: number): void;
  setReading(reading: boolean): void;
  /** Ends the connection, so that the broker sends all that is unacknowledged again. */
  reconnect(): void;
}

/** A message, or a packet that needs nothing but its acknowledgement. */
interface Arrival {
  message: Message | undefined;
  needsAck: boolean;
}

/** The messages of one turn of the event loop, which are acknowledged together. */
interface Round {
  acks: number;
  work: Promise<void>[];
}

/** Takes in the messages of one connection in order, and acknowledges each only when its effects are on disk. */
export class Intake {
  #waiting: Arrival[] = [];
  #waitingBytes = 0;
  #load = 0;
  #round: Round | undefined;
  #acknowledged: Promise<void> = Promise.resolve();
  /** Once a message is left to the broker, all later ones must be, as acknowledgements keep their order. */
  #leaving: 'until there is room' | 'for good' | undefined;

  constructor(
    private readonly source: Source,
    private readonly sink: Sink,
    private readonly onDropped: () => void,
  ) {}

  receive(message: Message | undefined, needsAck: boolean): void {
    if (needsAck && this.#leaving) return;
    const hasRoom = this.sink.hasRoom();
    if (hasRoom && this.#waiting.length === 0 && this.#load < MAX_LOAD) this.#handle({ message, needsAck });
    else if (hasRoom || needsAck) this.#wait({ message, needsAck }, hasRoom);
    else if (message) this.onDropped();
  }

  /** Goes on with what has had to wait. */
  resume(): void {
    let next = 0;
    while (next < this.#waiting.length && this.#load < MAX_LOAD && this.sink.hasRoom()) {
      const arrival = this.#waiting[next++] as Arrival;
      this.#waitingBytes -= sizeOf(arrival);
      this.#handle(arrival);
    }
    if (next > 0) this.#waiting = this.#waiting.slice(next);
    // A full queue may last for hours, and the answers to pings must be read meanwhile.
    this.source.setReading(this.#waitingBytes < MAX_WAITING_BYTES || !this.sink.hasRoom());
    if (this.#leaving === 'until there is room' && this.#waiting.length === 0) {
      this.#leaving = 'for good';
      void this.#settled().then(() => this.source.reconnect());
    }
  }

  /** Leaves all further QoS 1 and 2 messages to the broker. Resolves when those before are acknowledged. */
  close(): Promise<void> {
    this.#leaving = 'for good';
    return this.#settled();
  }

  #wait(arrival: Arrival, hasRoom: boolean): void {
    if (!hasRoom && this.#waitingBytes >= MAX_WAITING_BYTES) {
      // The broker still has it, and sends it again on the next connection.
      this.#leaving = 'until there is room';
      return;
    }
    this.#waiting.push(arrival);
    this.#waitingBytes += sizeOf(arrival);
    if (hasRoom && this.#waitingBytes >= MAX_WAITING_BYTES) this.source.setReading(false);
  }

  #handle(arrival: Arrival): void {
    const { message, needsAck } = arrival;
    const work = message && this.sink.handle(message);
    if (!needsAck && !work) return;
    const round = this.#round ?? this.#beginRound();
    if (needsAck) round.acks++;
    if (!work) return;
    const weight = Math.max(sizeOf(arrival), LEAST_WEIGHT);
    this.#load += weight;
    round.work.push(
      work.then(() => {
        // Refilling by halves keeps the cost of moving the waiting ones up low.
        this.#load -= weight;
        if (this.#load <= MAX_LOAD / 2 && this.#waiting.length > 0) this.resume();
      }),
    );
  }

  #beginRound(): Round {
    const round: Round = { acks: 0, work: [] };
    const before = this.#acknowledged;
    this.#round = round;
    this.#acknowledged = (async () => {
      await new Promise(setImmediate);
      this.#round = undefined;
      await Promise.all(round.work);
      await Promise.all([this.sink.committed(), before]);
      this.source.release(round.acks);
    })();
    return round;
  }

  async #settled(): Promise<void> {
    for (let awaited: unknown; awaited !== this.#acknowledged; ) {
      awaited = this.#acknowledged;
      await awaited;
    }
  }
}

function sizeOf({ message }: Arrival): number {
  return MESSAGE_BYTES + (message?.payload.length ?? 0);
}
