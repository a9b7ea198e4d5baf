import type { Trace } from '../../src/rules/trace.js';
import type { Node } from './node.js';
import { type Arrival, readLine } from './targets.js';
import type { Process, World } from './world.js';

type Span = [from: number, until: number];

/** A delivery can be repeated if its daemon ends this soon after it: a send, the journal's delay and a sync. */
const UNSAVED_MS = 1500;

const overlaps = (spans: Span[], from: number, until: number) => spans.some(([a, b]) => a <= until && from <= b);

/** The faults of one run, as the checkers need them. Times are the world's. */
export class History {
  readonly crashes: { time: number; process: Process }[] = [];
  readonly pauses: Span[] = [];
  /** Of Redis. */
  readonly outages: Span[] = [];
  readonly fullDisks: Span[] = [];
  readonly diskStalls: Span[] = [];
  /** When no instance could hear. */
  readonly deafSpans: Span[] = [];
  readonly muted = new Set<string>();
  /** When a rule made each firing of a silence or a notice of a timeout. */
  readonly silences: { rule: string; key: string; seq: number; time: number }[] = [];
  /** What rules did with each message, and when on the wall clock. */
  readonly throttlings: { rule: string; sensor: string; time: number; hasPassed: boolean; hasDropped: boolean }[] = [];
  clockJumps = 0;
  wasSetBack = false;

  constructor(
    private readonly world: World,
    private readonly isGroup: boolean,
    /** When the group's lease went to another process. */
    readonly takeovers: number[],
  ) {}

  /**
   * Without a node, it concerns all. In a group, another may hear for the one that cannot. Call the result if it is
   * over sooner.
   */
  deaf(duration: number, node?: Node) {
    const span: Span = [this.world.time, this.world.time + duration];
    if (!node || !this.isGroup) this.deafSpans.push(span);
    return () => {
      span[1] = Math.min(span[1], this.world.time);
    };
  }

  /** Takes what the checkers need from the trace of a rule's work. */
  note({ rule, cause, topic, time, sent, drops }: Trace) {
    if (cause === 'message') {
      const hasPassed = sent.length > 0 || drops.some(({ reason }) => reason === 'digest');
      const hasDropped = drops.some(({ reason }) => reason === 'throttle');
      this.throttlings.push({ rule, sensor: topic.split('/')[1], time, hasPassed, hasDropped });
      return;
    }
    for (const { deliveries } of sent.filter(({ kind }) => kind === 'firing' || kind === 'notice')) {
      const { key, seq } = readLine(String(deliveries[0].body));
      this.silences.push({ rule, key, seq, time: this.world.time });
    }
  }

  isInOutage(time: number) {
    return overlaps(this.outages, time, time);
  }

  /** Whether the daemon may have been unable to learn that a target took this, or to save that. */
  isInDoubt({ isReplyLost, time, process }: Arrival) {
    if (isReplyLost) return true;
    // A send that is paused for longer than its timeout is given up, and a paused owner may lose its lease.
    if (overlaps(this.pauses, time, time + UNSAVED_MS)) return true;
    const isUnsaved = overlaps(
      [...this.fullDisks, ...this.diskStalls, ...this.outages, ...this.pauses],
      time,
      time + 2 * UNSAVED_MS,
    );
    if (isUnsaved && this.takeovers.some((takeover) => takeover > time)) return true;
    return this.crashes.some((crash) => crash.process === process && (isUnsaved || crash.time - time < UNSAVED_MS));
  }

  /** Whether a stateful rule may have had a message twice, which takes two faults at once. */
  get mayEvaluateTwice() {
    const ends = [...this.crashes.map(({ time }) => time), ...this.takeovers.slice(1)];
    return this.mayBeLate || (this.fullDisks.length > 0 && ends.length > 0);
  }

  /** Whether messages that waited for Redis may have reached another owner, after newer ones. */
  get mayBeLate() {
    return this.outages.some(([from]) => this.takeovers.some((takeover) => takeover > from));
  }
}
