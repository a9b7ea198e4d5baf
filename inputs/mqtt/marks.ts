import { crc32 } from 'node:zlib';
import type { Commit } from '../../src/journal/commit.js';
import type { CommitPart, Journal } from '../../src/journal/journal.js';
import type { Receipt } from '../../src/journal/receipt.js';
import type { Incoming } from '../../src/service/mqtt/packets.js';

const TABLE = 'broker:marks';
/** The key of the record with the marks of messages whose rules have not all finished. */
const UNFINISHED = 'unfinished';
/** The key of the record that stands for `areIdsReused`. */
const IDS_REUSED = 'reused';

/** What a message leaves, so that a copy of it is recognised. */
export interface Mark {
  id: number;
  /** A checksum of its topic and payload. */
  readonly content: number;
  /** Undefined for a mark from before a restart. */
  readonly receipt?: Receipt | undefined;
  /** For a mark from before a restart whose message still needs the other rules: those that had finished. */
  readonly done?: readonly string[] | undefined;
  /** True for a retained message, which a broker need not send again. */
  readonly isRetained?: boolean | undefined;
  /** True for a mark from before a restart whose copy has another id. It may not have been the newest message. */
  isDoubtful?: boolean | undefined;
  /** The key of the record that holds it. */
  key?: string | undefined;
}

/** A checksum of a packet's topic and payload. It is a small integer, which costs no memory of its own. */
export function contentOf({ topic, payload }: Incoming, topicSum = crc32(topic)): number {
  return crc32(payload, topicSum) >>> 2;
}

type StoredUnfinished = [id: number, content: number, done: readonly string[]];

/**
 * The marks of the messages that the broker may send again. They are written only with a commit that has another
 * cause, since without one a copy that is not recognised can do no more than repeat a delivery.
 */
export class Marks implements CommitPart {
  /** True makes the next commit write them whatever else it holds. */
  mustWrite = false;
  /** Whether the commit that is being put together leaves no finished message without its mark. */
  areComplete = false;
  readonly #byId = new Map<number, Mark>();
  readonly #unwritten = new Set<Mark>();
  /** The marks of each record, by its key. */
  readonly #records = new Map<string, Set<Mark>>();
  readonly #changedRecords = new Set<string>();
  /** The ids of the forgotten marks that are still on disk. */
  readonly #stale = new Set<number>();
  #lastKey = 0;
  #areIdsReused = false;
  #unfinished: string | undefined;

  constructor(private readonly journal: Journal) {
    const records = new Map(journal.store.records(TABLE));
    this.#unfinished = records.get(UNFINISHED);
    this.#areIdsReused = records.has(IDS_REUSED);
    const keys = [...records.keys()].map(Number).filter(Number.isInteger);
    for (const key of keys.sort((a, b) => a - b).map(String)) this.#load(key, JSON.parse(records.get(key) ?? '[]'));
    for (const [id, content, done] of JSON.parse(this.#unfinished ?? '[]') as StoredUnfinished[]) {
      this.add({ id, content, done });
    }
    journal.join(this);
  }

  /** Whether the broker has been seen to use an id again before they ran out. Such a broker keeps those of copies. */
  get areIdsReused(): boolean {
    return this.#areIdsReused;
  }

  set areIdsReused(areReused: boolean) {
    if (areReused !== this.#areIdsReused)
      this.journal.setRecord(TABLE, IDS_REUSED, areReused ? 'true' : undefined, true);
    this.#areIdsReused = areReused;
  }

  /** Oldest first. */
  all(): Mark[] {
    return [...this.#byId.values()];
  }

  /** The mark of the message that a packet with the DUP flag is a copy of, if any. */
  originalOf(id: number, content: number): Mark | undefined {
    const mark = this.#byId.get(id);
    return mark?.content === content ? mark : undefined;
  }

  /** It takes the place of any mark with its id, which the broker has evidently used again. */
  add(mark: Mark): void {
    const before = this.#byId.get(mark.id);
    if (before) this.forget(before);
    // After a crash, the old mark on disk could make the new message seem a copy.
    if (this.#stale.has(mark.id)) this.journal.commitNow();
    this.#byId.set(mark.id, mark);
    this.#unwritten.add(mark);
  }

  forget(mark: Mark): void {
    if (this.#byId.get(mark.id) !== mark) return;
    this.#byId.delete(mark.id);
    this.#unwritten.delete(mark);
    if (mark.key === undefined) return;
    this.#records.get(mark.key)?.delete(mark);
    this.#changedRecords.add(mark.key);
    this.#stale.add(mark.id);
    this.journal.changed();
  }

  /** Gives marks the ids that their copies have, and forgets the others of `earlier`. */
  renumber(ids: ReadonlyMap<Mark, number>, earlier: readonly Mark[]): void {
    for (const mark of earlier) if (!ids.has(mark)) this.forget(mark);
    const kept = [...ids].filter(([mark]) => this.#byId.get(mark.id) === mark);
    for (const [mark] of kept) this.#byId.delete(mark.id);
    for (const [mark, id] of kept) {
      const other = this.#byId.get(id);
      if (other) this.forget(other);
      mark.isDoubtful ||= mark.receipt === undefined && mark.id !== id;
      mark.id = id;
      this.#byId.set(id, mark);
      if (mark.key !== undefined) this.#changedRecords.add(mark.key);
    }
  }

  collect(commit: Commit): void {
    this.areComplete = false;
    if (commit.hasResults || this.mustWrite) this.#recordFinished();
    const unfinished = [...this.#unwritten].flatMap((mark) => this.#unfinishedEntry(mark));
    const json = unfinished.length > 0 ? JSON.stringify(unfinished) : undefined;
    const mayWait = !commit.hasResults && this.#unfinished === undefined;
    if (json !== this.#unfinished && !mayWait) {
      this.#recordFinished();
      this.#unfinished = json;
      commit.setRecord(TABLE, UNFINISHED, json);
    }
    for (const key of this.#changedRecords) {
      const numbers: number[] = [];
      for (const { id, content } of this.#records.get(key) ?? []) numbers.push(id, content);
      if (numbers.length === 0) this.#records.delete(key);
      commit.setRecord(TABLE, key, numbers.length > 0 ? JSON.stringify(numbers) : undefined);
    }
    this.#changedRecords.clear();
    this.#stale.clear();
  }

  /** Gives a record to the marks of the messages that this commit makes safe, or that are safe already. */
  #recordFinished(): void {
    this.areComplete = true;
    const finished = [...this.#unwritten].filter(({ receipt }) => this.#isFinished(receipt));
    if (finished.length === 0) return;
    const key = String(++this.#lastKey);
    for (const mark of finished) {
      mark.key = key;
      this.#unwritten.delete(mark);
    }
    this.#records.set(key, new Set(finished));
    this.#changedRecords.add(key);
  }

  #isFinished(receipt: Receipt | undefined): boolean {
    return receipt !== undefined && (receipt.isSafe || receipt.commit?.journal === this.journal);
  }

  #unfinishedEntry({ id, content, receipt, done = [] }: Mark): StoredUnfinished[] {
    if (this.#isFinished(receipt)) return [];
    const rules = receipt?.work?.journal === this.journal ? receipt.work.rules : [];
    const all = [...done, ...(receipt?.alreadyDone ?? []), ...rules.flatMap((rule) => (rule.isDone ? [rule.id] : []))];
    return all.length > 0 ? [[id, content, [...new Set(all)]]] : [];
  }

  #load(key: string, numbers: number[]): void {
    const marks = new Set<Mark>();
    for (let at = 0; at < numbers.length; at += 2) {
      const mark = { id: numbers[at] as number, content: numbers[at + 1] as number, key };
      this.#byId.set(mark.id, mark);
      marks.add(mark);
    }
    this.#records.set(key, marks);
    this.#lastKey = Math.max(this.#lastKey, Number(key));
  }
}
