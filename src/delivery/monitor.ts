import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { Repeats } from '../base/repeats.js';
import type { Mask } from '../base/secrets.js';
import { counted } from '../base/units.js';
import type { Delivery } from '../message/delivery.js';
import { classify, type Failure } from '../service/outcome.js';

const DEAD_LETTER_EVENT_INTERVAL_MS = 10 * 60_000;
const MAX_REASON_LENGTH = 1000;

export type DeliveryEvent = 'targetdown' | 'targetrecovered' | 'deadletter' | 'queuefull';

export interface Reporting {
  log: Logger;
  mask: Mask;
  /** Hands an event to `[failover]`. It has been logged. */
  raise(event: DeliveryEvent, text: string): void;
}

/** How a target has fared since the start. */
export interface TargetRecord {
  /** `delivered` and each kind of failure count sends; `dead` and `dropped` count messages that were given up. */
  counts: Record<'delivered' | Failure | 'dead' | 'dropped', number>;
  /** Since when it has been unavailable. */
  downSince?: number | undefined;
  lastError?: { time: number; text: string };
}

/** Counts outcomes, and reports each change in a target's health once. */
export class Monitor {
  /** Told how long each message took from its arrival to its target. */
  onDelivered: ((target: string, milliseconds: number) => void) | undefined;
  readonly #records = new Map<string, TargetRecord>();
  readonly #announcedDown = new Set<string>();
  readonly #lastDeadLetterEvent = new Map<string, number>();
  readonly #repeats = new Repeats(1000);

  constructor(
    private readonly reporting: Reporting,
    private readonly label: (target: string) => string,
  ) {}

  /** Those that have a record. */
  targets(): Iterable<string> {
    return this.#records.keys();
  }

  record(target: string): TargetRecord {
    let record = this.#records.get(target);
    if (!record) {
      record = { counts: { delivered: 0, unavailable: 0, failed: 0, rejected: 0, dead: 0, dropped: 0 } };
      this.#records.set(target, record);
    }
    return record;
  }

  delivered({ target, time, rule }: Delivery): void {
    const { log, raise } = this.reporting;
    const record = this.record(target);
    record.counts.delivered++;
    this.onDelivered?.(target, Date.now() - time);
    if (log.enabled('debug')) log.debug(`Delivered a message of [${rule}] to ${this.label(target)}`);
    if (record.downSince === undefined) return;
    record.downSince = undefined;
    const text = `${this.label(target)} is available again`;
    log.info(text);
    if (this.#announcedDown.delete(target)) raise('targetrecovered', text);
  }

  failed(delivery: Delivery, error: unknown): void {
    const { log, raise } = this.reporting;
    const { target } = delivery;
    const record = this.record(target);
    const failure = classify(error);
    const reason = this.safe(describeError(error));
    const label = this.label(target);
    record.counts[failure]++;
    record.lastError = { time: Date.now(), text: reason };
    if (failure === 'failed') this.#repeats.note(`failed ${target}`, () => log.warn(`${label} failed: ${reason}`));
    if (failure !== 'unavailable') return;
    const text = `${label} is unavailable: ${reason}`;
    if (record.downSince === undefined) log.warn(`${text}. Its messages wait.`);
    record.downSince ??= Date.now();
    if (isOwnEvent(delivery) || this.#announcedDown.has(target)) return;
    this.#announcedDown.add(target);
    raise('targetdown', text);
  }

  died(delivery: Delivery, reason: string): void {
    const { log, raise } = this.reporting;
    const { target } = delivery;
    this.record(target).counts.dead++;
    const text = (count: number): string =>
      `${counted(count, 'message')} of [${delivery.rule}] for ${this.label(target)} went to the dead letters: ${reason}`;
    this.#repeats.note(`dead ${target}`, (count) => log.error(text(count)));
    const sinceLast = performance.now() - (this.#lastDeadLetterEvent.get(target) ?? Number.NEGATIVE_INFINITY);
    if (isOwnEvent(delivery) || sinceLast < DEAD_LETTER_EVENT_INTERVAL_MS) return;
    this.#lastDeadLetterEvent.set(target, performance.now());
    raise('deadletter', text(1));
  }

  dropped(target: string): void {
    this.record(target).counts.dropped++;
    this.#repeats.note(`dropped ${target}`, (count) =>
      this.reporting.log.warn(
        `Dropped the oldest ${counted(count, 'message')} for ${this.label(target)}: the queue is full`,
      ),
    );
  }

  /** A reason that is fit to be stored and shown. */
  safe(reason: string): string {
    return this.reporting.mask(reason).slice(0, MAX_REASON_LENGTH);
  }

  close(): void {
    this.#repeats.close();
  }
}

/** A failure to report a failure raises no further event, or there would be no end to them. */
function isOwnEvent(delivery: Delivery): boolean {
  return delivery.rule === 'failover';
}
