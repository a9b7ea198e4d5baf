import type { Delivery } from '../message/delivery.js';
import type { Amount } from './backlog.js';
import type { Database } from './database.js';
import { Segment, type SegmentRow } from './segment.js';

/** Beyond this much, all backlogs together keep only their next segment in memory. */
const CACHE_BYTES = 4 * 2 ** 20;

/** The `segments` and `progress` tables, and the changes to them that await the next commit. */
export class SegmentStore {
  /** In all backlogs, on disk or not. */
  queuedBytes = 0;
  cachedBytes = 0;
  #lastId: number;
  readonly #created = new Map<Segment, string>();
  readonly #progressed = new Set<Segment>();
  /** Segments with an entry whose replacement is not on disk yet. */
  readonly #replaced = new Set<Segment>();

  constructor(
    private readonly database: Database,
    private readonly onProgress: () => void,
  ) {
    this.#lastId = database.all<{ id: number | null }>('SELECT max(id) AS id FROM segments')[0]?.id ?? 0;
  }

  get hasCacheRoom(): boolean {
    return this.cachedBytes < CACHE_BYTES;
  }

  get unwrittenBytes(): number {
    return [...this.#created.keys()].reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** What is on disk for each target. */
  stored(): (Amount & { target: string })[] {
    return this.database.all(
      `SELECT target, sum(remaining) AS count, sum(remaining * (bytes / count)) AS bytes
       FROM (SELECT target, count, bytes, coalesce(length(replace(done, '1', '')), count) AS remaining
             FROM segments LEFT JOIN progress ON segment = id)
       GROUP BY target`,
    );
  }

  create(target: string, deliveries: Delivery[]): Segment {
    const [segment, body] = Segment.seal(++this.#lastId, target, deliveries);
    this.#created.set(segment, body);
    return segment;
  }

  readAfter(target: string, id: number): Segment | undefined {
    const [row] = this.database.all<SegmentRow>(
      `SELECT id, count, bytes, body, done FROM segments LEFT JOIN progress ON segment = id
       WHERE target = ? AND id > ? ORDER BY id LIMIT 1`,
      target,
      id,
    );
    return row && Segment.read(target, row);
  }

  progressed(segment: Segment, replaced: boolean): void {
    this.#progressed.add(segment);
    if (replaced) this.#replaced.add(segment);
    if (segment.remaining === 0) this.#created.delete(segment);
    this.onProgress();
  }

  write(): void {
    for (const [{ id, target, entries, bytes }, body] of this.#created) {
      this.database.run('INSERT INTO segments VALUES (?, ?, ?, ?, ?)', id, target, entries.length, bytes, body);
    }
    for (const segment of this.#progressed) this.#writeProgress(segment);
  }

  written(): void {
    this.#created.clear();
    this.#progressed.clear();
    this.#replaced.clear();
  }

  /** On a full disk: stores only what has been delivered, which is what frees space. */
  commitProgressAlone(): void {
    const ready = [...this.#progressed].filter((one) => !this.#replaced.has(one) && !this.#created.has(one));
    if (ready.length === 0) return;
    this.database.transaction(() => {
      for (const segment of ready) this.#writeProgress(segment);
    });
    for (const segment of ready) this.#progressed.delete(segment);
  }

  #writeProgress(segment: Segment): void {
    if (segment.remaining > 0) {
      this.database.run('INSERT OR REPLACE INTO progress VALUES (?, ?)', segment.id, segment.done);
      return;
    }
    this.database.run('DELETE FROM segments WHERE id = ?', segment.id);
    if (segment.entries.length > 1) this.database.run('DELETE FROM progress WHERE segment = ?', segment.id);
  }
}
