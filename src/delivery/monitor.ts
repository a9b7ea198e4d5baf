import { describeError } from '../base/errors.js';
import { Repeats } from '../base/repeats.js';
import type { Reporter } from '../base/reporter.js';
import { counted } from '../base/units.js';
import type { Delivery } from '../message/delivery.js';
import { classify, type Failure } from '../service/outcome.js';
import type { QueueNames } from './queue-names.js';

const DEAD_LETTER_EVENT_INTERVAL_MS = 10 * 60_000;
const MAX_REASON_LENGTH = 1000;

/** How a target has fared since the start. */
export interface TargetRecord {
  /** `delivered`, `skipped` and each kind of failure count sends; `dead` and `dropped` count messages given up. */
  counts: Record<'delivered' | Failure | 'dead' | 'dropped' | 'skipped', number>;
  /** Since when it has been unavailable. */
  downSince?: number | undefined;
  lastError?: { time: number; text: string };
}

/** The record of each target, by its label. In a group, they last through changes of the owner. */
export class TargetRecords {
  /** Told how long each message took from its arrival to its target. */
  onDelivered: ((label: string, milliseconds: number) => void) | undefined;
  readonly #records = new Map<string, TargetRecord>();

  labels(): Iterable<string> {
    return this.#records.keys();
  }

  of(label: string): TargetRecord {
    let record = this.#records.get(label);
    if (!record) {
      record = { counts: { delivered: 0, unavailable: 0, failed: 0, rejected: 0, dead: 0, dropped: 0, skipped: 0 } };
      this.#records.set(label, record);
    }
    return record;
  }
}

/** Counts outcomes, and reports each change in a target's health once. */
export class Monitor {
  readonly #announcedDown = new Set<string>();
  readonly #lastDeadLetterEvent = new Map<string, number>();
  readonly #repeats = new Repeats(1000);

  constructor(
    private readonly records: TargetRecords,
    private readonly names: QueueNames,
    private readonly reporter: Reporter,
  ) {}

  delivered({ target, time, rule }: Delivery): void {
    const { log } = this.reporter;
    const label = this.names.label(target);
    const record = this.records.of(label);
    record.counts.delivered++;
    this.records.onDelivered?.(label, Date.now() - time);
    if (log.enabled('debug')) log.debug(`Delivered a message of [${rule}] to ${label}`);
    if (record.downSince === undefined && this.#announcedDown.size === 0) return;
    const text = `${label} is available again`;
    if (record.downSince !== undefined) log.info(text);
    record.downSince = undefined;
    if (this.#announcedDown.delete(target)) this.reporter.raise('targetrecovered', text);
  }

  skipped({ target, rule }: Delivery, reason: string): void {
    const { log } = this.reporter;
    const label = this.names.label(target);
    const isFirst = this.records.of(label).counts.skipped++ === 0;
    if (!isFirst && !log.enabled('debug')) return;
    const text = `Skipped a message of [${rule}] for ${label}: ${this.safe(reason)}`;
    if (isFirst) log.info(`${text}. Further ones are counted.`);
    else log.debug(text);
  }

  /** `isDown` says that the failure is the target's, and not only this delivery's. */
  failed(delivery: Delivery, error: unknown, isDown: boolean): void {
    const { log } = this.reporter;
    const { target } = delivery;
    const label = this.names.label(target);
    const record = this.records.of(label);
    const failure = classify(error);
    const reason = this.safe(describeError(error));
    record.counts[failure]++;
    record.lastError = { time: Date.now(), text: reason };
    if (failure === 'rejected') return;
    if (!isDown) {
      this.#repeats.note(`failed ${target}`, () => log.warn(`${label} failed: ${reason}`));
      return;
    }
    const text = `${label} is unavailable: ${reason}`;
    if (record.downSince === undefined) log.warn(`${text}. Its messages wait.`);
    record.downSince ??= Date.now();
    if (isOwnEvent(delivery) || this.#announcedDown.has(target)) return;
    this.#announcedDown.add(target);
    this.reporter.raise('targetdown', text);
  }

  died(delivery: Delivery, reason: string): void {
    const { target } = delivery;
    const label = this.names.label(target);
    this.records.of(label).counts.dead++;
    const text = (count: number): string =>
      `${counted(count, 'message')} of [${delivery.rule}] for ${label} went to the dead letters: ${reason}`;
    this.#repeats.note(`dead ${target}`, (count) => this.reporter.log.error(text(count)));
    const sinceLast = performance.now() - (this.#lastDeadLetterEvent.get(target) ?? Number.NEGATIVE_INFINITY);
    if (isOwnEvent(delivery) || sinceLast < DEAD_LETTER_EVENT_INTERVAL_MS) return;
    this.#lastDeadLetterEvent.set(target, performance.now());
    this.reporter.raise('deadletter', text(1));
  }

  dropped(target: string): void {
    const label = this.names.label(target);
    this.records.of(label).counts.dropped++;
    this.#repeats.note(`dropped ${target}`, (count) =>
      this.reporter.log.warn(`Dropped the oldest ${counted(count, 'message')} for ${label}: the queue is full`),
    );
  }

  /** A reason that is fit to be stored and shown. */
  safe(reason: string): string {
    return this.reporter.mask(reason).slice(0, MAX_REASON_LENGTH);
  }

  close(): void {
    this.#repeats.close();
  }
}

/** A failure to report a failure raises no further event, or there would be no end to them. */
function isOwnEvent(delivery: Delivery): boolean {
  return delivery.rule === 'failover';
}
