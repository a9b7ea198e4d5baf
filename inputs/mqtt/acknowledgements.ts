import type { Receiver } from '../../src/input/contract.js';
import type { Receipt } from '../../src/journal/receipt.js';
import type { QoS } from '../../src/message/message.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import type { Mark, Marks } from './marks.js';

/** Mosquitto stops at 20 unacknowledged messages, and MQTT 3.1.1 does not announce that. */
const USUAL_THRESHOLD = 10;
/** A wait this long for a commit was a wait for the journal's timer. */
const TIMER_WAIT_MS = 500;
const STALLS_TO_BELIEVE = 2;
const PROOF_INTERVAL_MS = 100;

interface Owed {
  id: number;
  qos: QoS;
  /** Undefined for a packet that needs nothing but its acknowledgement. */
  receipt: Receipt | undefined;
  mark: Mark | undefined;
}

/** Acknowledges the messages of one connection, in order and each once it is safe. */
export class Acknowledgements {
  /** How many messages of QoS 1 or 2 have come. */
  received = 0;
  /** By packet id, oldest first. */
  readonly #owed = new Map<number, Owed>();
  /** The marks whose acknowledgements have left, and are not yet known to have arrived. */
  readonly #unproven = new Set<Mark>();
  /** The most that the broker has let go unacknowledged, or the number at which it was seen to stall. */
  #window = 0;
  #stalls = 0;
  #lastArrival = 0;
  #isWatchingStall = false;
  #isProving = false;

  constructor(
    private readonly connection: MqttConnection,
    private readonly marks: Marks,
    private readonly receiver: Pick<Receiver, 'hurry' | 'stalled'>,
  ) {}

  get isEmpty(): boolean {
    return this.#owed.size === 0;
  }

  /** Whether this connection has answered, or will answer, the message of this mark. */
  covers(mark: Mark): boolean {
    return this.#owed.get(mark.id)?.mark === mark || this.#unproven.has(mark);
  }

  owe(owed: Owed): void {
    this.received++;
    this.#lastArrival = performance.now();
    this.#owed.set(owed.id, owed);
    if (this.#owed.size > this.#window) [this.#window, this.#stalls] = [this.#owed.size, 0];
    this.#hurryIfUrgent();
  }

  /** Sends the acknowledgements that are due. */
  release(): void {
    const owedBefore = this.#owed.size;
    let roundTrips = 1;
    for (const { id, qos, receipt, mark } of this.#owed.values()) {
      if (receipt?.isSafe === false) break;
      this.#owed.delete(id);
      this.connection.acknowledge(id, qos);
      // A message of QoS 2 takes up the broker's window until its PUBCOMP.
      if (qos === 2) roundTrips = 2;
      if (mark) this.#unproven.add(mark);
    }
    if (this.#owed.size === owedBefore) return;
    const waited = performance.now() - this.#lastArrival;
    if (waited >= TIMER_WAIT_MS && !this.#isWatchingStall) this.#watchForStall(owedBefore, roundTrips, waited);
    this.#prove();
  }

  /** Asks for a commit if the broker may stop sending until it has more acknowledgements. */
  #hurryIfUrgent(): void {
    const least = this.#stalls >= STALLS_TO_BELIEVE ? 1 : USUAL_THRESHOLD;
    if (this.#owed.size >= Math.max(least, this.#window / 2)) this.receiver.hurry();
  }

  /** A broker that sends more as soon as it has the acknowledgements was waiting for them. */
  #watchForStall(owed: number, roundTrips: number, waited: number): void {
    const { received } = this;
    this.#isWatchingStall = true;
    // The ping must follow all the acknowledgements of this commit.
    queueMicrotask(() =>
      this.#afterRoundTrips(roundTrips, () => {
        this.#isWatchingStall = false;
        if (this.received > received) {
          [this.#window, this.#stalls] = [owed, this.#stalls + 1];
          this.receiver.stalled(Math.min(waited, 2 * TIMER_WAIT_MS));
        } else if (this.#stalls < STALLS_TO_BELIEVE) this.#stalls = 0;
        this.#hurryIfUrgent();
      }),
    );
  }

  #afterRoundTrips(count: number, then: () => void): void {
    this.connection.ping(count > 1 ? () => this.#afterRoundTrips(count - 1, then) : then);
  }

  /** The answer to a ping proves that the broker has the acknowledgements before it, and will send no copies. */
  #prove(): void {
    if (this.#isProving || this.#unproven.size === 0) return;
    this.#isProving = true;
    setTimeout(() => {
      const marks = [...this.#unproven];
      this.connection.ping(() => {
        for (const mark of marks) {
          this.#unproven.delete(mark);
          this.marks.forget(mark);
        }
        this.#isProving = false;
        this.#prove();
      });
    }, PROOF_INTERVAL_MS).unref();
  }
}
