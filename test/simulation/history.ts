import type { Node } from './node.js';
import type { Arrival } from './targets.js';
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
  /** When no instance could hear. */
  readonly deafSpans: Span[] = [];
  readonly muted = new Set<string>();
  /** When a rule made each firing of a silence or a notice of a timeout. */
  readonly silences: { rule: string; key: string; seq: number; time: number }[] = [];
  clockJumps = 0;

  constructor(
    private readonly world: World,
    private readonly isGroup: boolean,
    /** When the group's lease went to another process. */
    readonly takeovers: number[],
  ) {}

  /** Without a node, it concerns all. In a group, another may hear for the one that cannot. */
  deaf(duration: number, node?: Node) {
    if (!node || !this.isGroup) this.deafSpans.push([this.world.time, this.world.time + duration]);
  }

  isInOutage(time: number) {
    return overlaps(this.outages, time, time);
  }

  /** Whether the daemon may have been unable to learn that a target took this, or to save that. */
  isInDoubt({ isReplyLost, time, process }: Arrival) {
    if (isReplyLost) return true;
    // A send that is paused for longer than its timeout is given up, and a paused owner may lose its lease.
    if (overlaps(this.pauses, time, time + UNSAVED_MS)) return true;
    const isUnsaved = overlaps([...this.fullDisks, ...this.outages, ...this.pauses], time, time + 2 * UNSAVED_MS);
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
