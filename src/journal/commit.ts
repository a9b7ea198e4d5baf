/** Deliveries for one target that were written together. */
export interface SegmentRow {
  id: number;
  target: string;
  count: number;
  bytes: number;
  /** How many of the waiting deliveries have a fallback. */
  movable: number;
  /** The deliveries as a JSON array. */
  body: string;
  /** A 0 or 1 for each delivery, once one of them has left the queue. */
  done?: string | null | undefined;
}

/** Which deliveries of a stored segment have left their queue. */
export interface SegmentProgress {
  /** Undefined if all have, which deletes the segment. */
  done: string | undefined;
  movable: number;
  /** The blobs that lose a user by that deletion. */
  releasedBlobs: readonly number[];
}

/** A dead letter without its delivery, which may be large. */
export interface DeadLetter {
  id: number;
  target: string;
  /** When it was given up, in milliseconds since 1970. */
  died: number;
  bytes: number;
  reason: string;
}

export interface DeadLetterRow extends DeadLetter {
  body: string;
}

/** The changes that a store writes in one transaction. */
export class Commit {
  /** By table and key. Undefined deletes a record. */
  readonly records = new Map<string, Map<string, string | undefined>>();
  readonly segments = new Map<number, SegmentRow>();
  readonly progress = new Map<number, SegmentProgress>();
  /** Undefined deletes a letter. */
  readonly letters = new Map<number, DeadLetterRow | undefined>();
  /** How many users each blob gains or loses. A blob without users is deleted. */
  readonly blobUsers = new Map<number, number>();
  /** The content of blobs that the store may lack. */
  readonly blobs = new Map<number, Buffer>();

  /** Whether it holds anything that messages have caused. */
  get hasResults(): boolean {
    return this.records.size + this.segments.size + this.letters.size > 0;
  }

  get isEmpty(): boolean {
    return !this.hasResults && this.progress.size + this.blobUsers.size === 0;
  }

  /** About how much it adds to a store. */
  get bytes(): number {
    let bytes = 0;
    for (const rows of [this.segments, this.letters]) for (const row of rows.values()) bytes += row?.body.length ?? 0;
    for (const records of this.records.values()) for (const json of records.values()) bytes += json?.length ?? 0;
    for (const content of this.blobs.values()) bytes += content.length;
    return bytes;
  }

  setRecord(table: string, key: string, json: string | undefined): void {
    if (!this.records.get(table)?.set(key, json)) this.records.set(table, new Map([[key, json]]));
  }

  addBlobUsers(id: number, count: number): void {
    const sum = (this.blobUsers.get(id) ?? 0) + count;
    if (sum === 0) this.blobUsers.delete(id);
    else this.blobUsers.set(id, sum);
    if (sum <= 0) this.blobs.delete(id);
  }

  /** The changes in the number of each blob's users, with those from deleted segments. */
  *blobChanges(): Generator<[id: number, count: number]> {
    yield* this.blobUsers;
    for (const { releasedBlobs } of this.progress.values()) for (const id of releasedBlobs) yield [id, -1];
  }

  /** Takes in the records, letters and blob users that have changed since this commit failed. */
  absorb(later: Commit): void {
    for (const [table, records] of later.records) for (const [key, json] of records) this.setRecord(table, key, json);
    for (const [id, letter] of later.letters) this.letters.set(id, letter);
    for (const [id, count] of later.blobUsers) this.addBlobUsers(id, count);
  }
}
