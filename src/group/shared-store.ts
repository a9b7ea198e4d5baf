import { EventEmitter } from 'node:events';
import { sleep } from '../base/async.js';
import type { Commit, SegmentRow } from '../journal/commit.js';
import { MemoryStore } from '../journal/memory-store.js';
import type { GroupServer } from './server.js';

const RETRY_MS = 250;

// A record's field is `[TABLE, KEY]` in JSON. The other fields are a letter and an id, and are written to users' Redis.
const SEGMENT = 's';
const PROGRESS = 'p';
const BLOB = 'b';
const BLOB_USERS = 'u';

/**
 * The store of a group's owner: a copy in memory, whose every change goes to Redis under the number of the lease. A
 * write waits for as long as Redis is away, and for ever once the lease is another's.
 */
export class SharedStore extends MemoryStore {
  /** `failed` is raised for each attempt that does not reach Redis, and `stale` when the lease is another's. */
  readonly events = new EventEmitter<{ failed: [error: unknown]; stale: [] }>();
  /** How many commits Redis has confirmed. */
  sequence: number;
  #writing: Promise<void> = Promise.resolve();
  #isAbandoned = false;

  constructor(
    private readonly server: GroupServer,
    private readonly lease: number,
    sequence: number,
    fields: ReadonlyMap<string, string>,
  ) {
    super();
    this.sequence = sequence;
    const rows: SegmentRow[] = [];
    for (const [field, value] of fields) {
      const id = field.slice(1);
      if (field.startsWith('[')) this.#loadRecord(JSON.parse(field), value);
      else if (field.startsWith(SEGMENT))
        rows.push({ ...JSON.parse(value), ...JSON.parse(fields.get(PROGRESS + id) ?? '{}') });
      else if (field.startsWith(BLOB)) {
        this.blobs.set(Number(id), {
          users: Number(fields.get(BLOB_USERS + id)),
          content: Buffer.from(value, 'base64'),
        });
      }
    }
    for (const row of rows.sort((a, b) => a.id - b.id)) this.segments.set(row.id, row);
  }

  override write(commit: Commit): Promise<void> {
    this.apply(commit);
    return this.#enqueue(this.#fieldsOf(commit));
  }

  /** Writes everything again, for a Redis that has lost data. */
  restore(): Promise<void> {
    return this.#enqueue(undefined);
  }

  abandon(): void {
    this.#isAbandoned = true;
  }

  #enqueue(fields: Map<string, string | undefined> | undefined): Promise<void> {
    this.#writing = this.#writing.then(() => this.#send(fields));
    return this.#writing;
  }

  async #send(changes: Map<string, string | undefined> | undefined): Promise<void> {
    const { lease } = this;
    for (let isWhole = !changes; !this.#isAbandoned; await sleep(RETRY_MS)) {
      const fields = changes && !isWhole ? changes : this.#allFields();
      const sequence = this.sequence + 1;
      const answer = await this.server.commit({ lease, sequence, isWhole, fields }).catch((error: unknown) => {
        if (!this.#isAbandoned) this.events.emit('failed', error);
      });
      if (answer === 'done') {
        this.sequence = sequence;
        return;
      }
      if (answer === 'stale') this.events.emit('stale');
      isWhole ||= answer === 'behind';
    }
    await new Promise(() => {});
  }

  #loadRecord([table, key]: [string, string], json: string): void {
    if (!this.recordsByTable.get(table)?.set(key, json)) this.recordsByTable.set(table, new Map([[key, json]]));
  }

  #fieldsOf(commit: Commit): Map<string, string | undefined> {
    const fields = new Map<string, string | undefined>();
    for (const [table, records] of commit.records) {
      for (const [key, json] of records) fields.set(JSON.stringify([table, key]), json);
    }
    for (const [id, row] of commit.segments) fields.set(SEGMENT + id, JSON.stringify(row));
    for (const [id, { done, movable }] of commit.progress) {
      fields.set(PROGRESS + id, done === undefined ? undefined : JSON.stringify({ done, movable }));
      if (done === undefined) fields.set(SEGMENT + id, undefined);
    }
    for (const [id] of commit.blobChanges()) {
      const blob = this.blobs.get(id);
      fields.set(BLOB_USERS + id, blob && String(blob.users));
      if (!blob || commit.blobs.has(id)) fields.set(BLOB + id, blob?.content.toString('base64'));
    }
    return fields;
  }

  #allFields(): Map<string, string | undefined> {
    const fields = new Map<string, string | undefined>();
    for (const [table, records] of this.recordsByTable) {
      for (const [key, json] of records) fields.set(JSON.stringify([table, key]), json);
    }
    for (const [id, row] of this.segments) fields.set(SEGMENT + id, JSON.stringify(row));
    for (const [id, { users, content }] of this.blobs) {
      fields.set(BLOB_USERS + id, String(users)).set(BLOB + id, content.toString('base64'));
    }
    return fields;
  }
}
