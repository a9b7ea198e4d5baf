import type { Commit, DeadLetterRow } from '../../src/journal/commit.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import type { World } from './world.js';

export const COMMIT_STEPS = ['begun', 'synced', 'answered'] as const;

/** A state folder that outlives its daemon. A write that is not synced when the process ends is lost, as in a power cut. */
export class Disk extends MemoryStore {
  isFull = false;
  /** No write ends before this time, as when an SD card reorganises itself. */
  stalledUntil = 0;
  /** Called at each step of each write. */
  onStep: (step: (typeof COMMIT_STEPS)[number]) => void = () => {};
  /** Every dead letter that has been written, also one that has expired since. */
  readonly deadLetters: DeadLetterRow[] = [];
  /** The most that its backlogs have taken. */
  peakBytes = 0;
  writes = 0;

  constructor(
    private readonly world: World,
    private readonly syncTime: number,
  ) {
    super();
  }

  override async write(commit: Commit) {
    const { world } = this;
    this.onStep('begun');
    await world.sleep(Math.max(this.stalledUntil - world.time, 0) + this.syncTime * world.random.next());
    if (this.isFull && commit.bytes > 0) throw new Error('the disk is full');
    this.apply(commit);
    this.writes++;
    for (const letter of commit.letters.values()) if (letter) this.deadLetters.push(letter);
    this.peakBytes = Math.max(
      this.peakBytes,
      this.backlogs().reduce((sum, { bytes }) => sum + bytes, 0),
    );
    this.onStep('synced');
    await world.sleep(this.syncTime * world.random.next());
    this.onStep('answered');
  }

  /** The ids of the blobs, and all the texts that may refer to one. */
  contents() {
    const records = [...this.recordsByTable.values()].flatMap((table) => [...table.values()]);
    const letters = this.letters({ limit: Number.POSITIVE_INFINITY }).map(({ id }) => this.letterBody(id));
    const segments = [...this.segments.values()];
    return {
      blobs: [...this.blobs.keys()],
      segments,
      texts: [...records, ...letters, ...segments.map(({ body }) => body)],
    };
  }
}
