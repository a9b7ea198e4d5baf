import { blobsIn } from '../journal/blobs.js';
import type { DeadLetter } from '../journal/commit.js';
import type { Journal } from '../journal/journal.js';
import { restoreDelivery, storeDelivery } from '../message/codec.js';
import type { Delivery } from '../message/delivery.js';

const KEPT_MS = 30 * 24 * 3_600_000;
const PAGE_ROWS = 500;
const PAGE_BYTES = 2 ** 20;
const EXPIRED_AT_A_TIME = 20_000;

/** All dead letters, or only those of some targets, or the one with an id. */
export interface Selection {
  targets?: readonly string[] | undefined;
  id?: number | undefined;
}

/** The deliveries that were given up. They can be listed and read once a commit has written them. */
export class DeadLetters {
  /** How many each target has. */
  readonly counts = new Map<string, number>();
  bytes = 0;
  #lastId: number;
  /** The commit that holds the latest change. */
  #lastChange = 0;
  /** The letters whose deletion is not written yet, each with the commit that will. */
  readonly #removed = new Map<number, number>();
  /** The blobs of the newest letter. The items of one message are charged for its payload once. */
  #charged: ReadonlyMap<number, number> = new Map();

  constructor(private readonly journal: Journal) {
    this.#lastId = journal.store.lastIds().letter;
    for (const { target, count, bytes } of journal.store.letterTotals()) this.#tally(target, count, bytes);
    journal.on('commit', () => {
      for (const [id, commit] of this.#removed) if (commit <= journal.written) this.#removed.delete(id);
    });
  }

  /** Whether a letter has come or gone that `list` does not know of yet. */
  get hasUnwritten(): boolean {
    return this.#lastChange > this.journal.written;
  }

  add(delivery: Delivery, reason: string): void {
    const body = JSON.stringify(storeDelivery(delivery, this.journal.blobs));
    const blobs = blobsIn(body);
    let bytes = Buffer.byteLength(body) + reason.length;
    for (const [id, size] of blobs) if (!this.#charged.has(id)) bytes += size;
    this.#charged = blobs;
    const id = ++this.#lastId;
    this.journal.countBlobUser(body, 1);
    this.journal.setLetter(id, { id, target: delivery.target, died: Date.now(), bytes, reason, body });
    this.#lastChange = this.journal.next;
    this.#tally(delivery.target, 1, bytes);
  }

  /** Newest first. */
  list({ targets, id }: Selection, limit: number): DeadLetter[] {
    return this.journal.store.letters({ targets, from: id, to: id, newestFirst: true, limit });
  }

  read({ id, target }: DeadLetter): Delivery {
    return restoreDelivery(JSON.parse(this.journal.store.letterBody(id) ?? ''), target, this.journal.blobs);
  }

  /** Removes the selected letters that exist now, oldest first, and hands each to `use`. Resolves with their number. */
  async extract({ targets, id }: Selection, use: (letter: DeadLetter) => void): Promise<number> {
    let count = 0;
    const to = id ?? this.#lastId;
    for (let from = id ?? 0; ; ) {
      await this.#commit();
      const page = this.journal.store.letters({ targets, from, to, limit: PAGE_ROWS });
      if (page.length === 0) return count;
      let bytes = 0;
      for (const letter of page) {
        if (bytes >= PAGE_BYTES) break;
        bytes += letter.bytes;
        from = letter.id + 1;
        if (this.#removed.has(letter.id)) continue;
        use(letter);
        this.#remove(letter);
        count++;
      }
    }
  }

  /** Removes some of the letters that are older than 30 days or, oldest first, beyond `maxBytes`. Returns how many. */
  expire(maxBytes: number): number {
    const cutOff = Date.now() - KEPT_MS;
    const isDue = ({ died }: DeadLetter): boolean => this.bytes > maxBytes || died < cutOff;
    const oldest = (limit: number): DeadLetter[] => this.journal.store.letters({ limit });
    if (this.bytes === 0 || !oldest(1).some(isDue)) return 0;
    let count = 0;
    for (const letter of oldest(EXPIRED_AT_A_TIME)) {
      if (!isDue(letter) || this.#removed.has(letter.id)) continue;
      this.#remove(letter);
      count++;
    }
    return count;
  }

  async #commit(): Promise<void> {
    await this.journal.attempted();
    if (this.journal.problem) throw new Error(`the journal cannot be written: ${this.journal.problem}`);
  }

  #remove({ id, target, bytes }: DeadLetter): void {
    this.#lastChange = this.journal.next;
    this.#removed.set(id, this.#lastChange);
    this.journal.countBlobUser(this.journal.store.letterBody(id) ?? '', -1);
    this.journal.setLetter(id, undefined);
    this.#tally(target, -1, -bytes);
  }

  #tally(target: string, count: number, bytes: number): void {
    const total = (this.counts.get(target) ?? 0) + count;
    if (total > 0) this.counts.set(target, total);
    else this.counts.delete(target);
    this.bytes += bytes;
  }
}
