import { EventEmitter } from 'node:events';
import type { Awaitable } from '../base/async.js';
import type { Journal } from '../journal/journal.js';
import type { Receipt } from '../journal/receipt.js';
import type { Message } from '../message/message.js';
import type { Receiver } from './contract.js';

/** What asynchronous functions may hold at a time: 16 MiB, or 1,024 messages of the least weight. */
const MAX_LOAD = 16 * 2 ** 20;
const LEAST_WEIGHT = 16 * 1024;
/** So many messages go into functions at first. The number grows while the journal keeps up with the results. */
const FIRST_CALLS = 8;
const MAX_WAITING_BYTES = 16 * 2 ** 20;
/** About what a message takes in memory beside its payload. */
const MESSAGE_BYTES = 300;
/** How long the rules may keep the event loop before the queues get their turn. */
const SLICE_MS = 20;

/** A message, and the receipt through which its input hears that it is safe. */
export interface Arrival {
  message: Message;
  receipt: Receipt | undefined;
}

/** What an intake feeds. */
export interface Consumer {
  /** Settles when all that the message causes is in the state and the queues. */
  handle(message: Message, receipt: Receipt | undefined): Awaitable<void>;
  /** False while the queue or the disk is full. */
  hasRoom(): boolean;
}

/** Hands messages to the rules in order, as fast as the functions, the queues and the disk allow. */
export class Intake extends EventEmitter<{ room: []; stall: [milliseconds: number] }> implements Receiver {
  /** Oldest first. */
  readonly #waiting = new Set<Arrival>();
  #waitingBytes = 0;
  #load = 0;
  #maxLoad = FIRST_CALLS * LEAST_WEIGHT;
  /** On the monotonic clock. Undefined until the rules have run in this turn of the event loop. */
  #sliceEnd: number | undefined;
  #isHurried = false;
  #isClosed = false;
  readonly #resume = (): void => this.resume();

  constructor(
    private readonly journal: Journal,
    private readonly consumer: Consumer,
  ) {
    super();
    journal.on('commit', this.#resume);
  }

  /** A full queue may last for hours, and the input must go on reading the answers to its pings meanwhile. */
  get isSaturated(): boolean {
    return this.#waitingBytes >= MAX_WAITING_BYTES && this.consumer.hasRoom();
  }

  get isClear(): boolean {
    return this.#waiting.size === 0 && this.consumer.hasRoom();
  }

  /** Whether messages are in functions, or wait for something else than room. */
  get isWorking(): boolean {
    return this.#load > 0 || (this.#waiting.size > 0 && this.consumer.hasRoom());
  }

  /** When the oldest message that waits here arrived. */
  get waitingSince(): number | undefined {
    const [oldest] = this.#waiting;
    return oldest?.message.time;
  }

  receive(message: Message, receipt?: Receipt): boolean {
    const hasRoom = !this.#isClosed && this.consumer.hasRoom();
    if (hasRoom && this.#waiting.size === 0 && this.#mayHandle()) this.#handle(message, receipt);
    else if (hasRoom || (receipt && this.#waitingBytes < MAX_WAITING_BYTES)) {
      this.#waiting.add({ message, receipt });
      this.#waitingBytes += sizeOf(message);
    } else return false;
    return true;
  }

  hurry(): void {
    this.#isHurried = this.#load > 0 || this.#waiting.size > 0;
    this.journal.commitNow();
  }

  stalled(milliseconds: number): void {
    this.emit('stall', milliseconds);
  }

  /** Goes on with what has had to wait. To be called whenever the consumer may have room again. */
  resume(): void {
    for (const arrival of this.#waiting) {
      if (this.#isClosed || !this.consumer.hasRoom() || !this.#mayHandle()) break;
      this.#waiting.delete(arrival);
      this.#waitingBytes -= sizeOf(arrival.message);
      this.#handle(arrival.message, arrival.receipt);
    }
    this.emit('room');
  }

  /** Gives up the messages that the rules have not seen. */
  takeWaiting(): Arrival[] {
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    this.#waitingBytes = 0;
    return waiting;
  }

  /** Hands nothing more to the rules. */
  close(): void {
    this.#isClosed = true;
    this.journal.off('commit', this.#resume);
  }

  #mayHandle(): boolean {
    if (this.#load >= this.#maxLoad || this.journal.isBehind) return false;
    const now = performance.now();
    if (this.#sliceEnd === undefined) {
      this.#sliceEnd = now + SLICE_MS;
      setImmediate(() => {
        this.#sliceEnd = undefined;
        if (this.#waiting.size > 0) this.resume();
      });
    }
    return now < this.#sliceEnd;
  }

  #handle(message: Message, receipt: Receipt | undefined): void {
    const work = this.consumer.handle(message, receipt);
    if (!work) {
      this.#cover(receipt);
      return;
    }
    const weight = Math.max(sizeOf(message), LEAST_WEIGHT);
    this.#load += weight;
    void work.then(() => {
      this.#load -= weight;
      this.#cover(receipt);
      this.#maxLoad = this.journal.isBehind ? FIRST_CALLS * LEAST_WEIGHT : Math.min(this.#maxLoad + weight, MAX_LOAD);
      // Refilling by halves lets the calls go to the functions in batches.
      if (this.#load <= this.#maxLoad / 2 && this.#waiting.size > 0) this.resume();
    });
  }

  #cover(receipt: Receipt | undefined): void {
    if (!receipt) return;
    this.journal.cover(receipt);
    if (this.#isHurried) this.hurry();
  }
}

function sizeOf({ payload }: Message): number {
  return MESSAGE_BYTES + payload.length;
}
