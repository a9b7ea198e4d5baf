import { restoreDelivery, storeDelivery } from '../message/codec.js';
import type { Delivery } from '../message/delivery.js';
import type { Database } from './database.js';

const KEPT_MS = 30 * 24 * 3_600_000;
const PAGE_ROWS = 500;
const EXPIRED_AT_A_TIME = 20_000;
const PAGE_BYTES = 2 ** 20;

/** All but the message itself, which may be large. */
export interface DeadLetter {
  id: number;
  target: string;
  /** When it was given up, in milliseconds since 1970. */
  died: number;
  bytes: number;
  reason: string;
}

/** All dead letters, or only those of a target, or the one with an id. */
export interface Selection {
  target?: string | undefined;
  id?: number | undefined;
}

const LETTERS = 'SELECT id, target, died, bytes, reason FROM dead_letters';
const SELECTED = '(?1 IS NULL OR target = ?1) AND (?2 IS NULL OR id = ?2)';

/** The `dead_letters` table, and the changes to it that await the next commit. */
export class DeadLetters {
  /** How many each target has. */
  readonly counts = new Map<string, number>();
  bytes = 0;
  #added: (Omit<DeadLetter, 'id'> & { body: string })[] = [];
  readonly #removed = new Set<number>();

  constructor(
    private readonly database: Database,
    private readonly onChange: () => void,
  ) {
    const totals = database.all<{ target: string; count: number; bytes: number }>(
      'SELECT target, count(*) AS count, sum(bytes) AS bytes FROM dead_letters GROUP BY target',
    );
    for (const { target, count, bytes } of totals) this.#tally(target, count, bytes);
  }

  get unwrittenBytes(): number {
    return this.#added.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  add(delivery: Delivery, reason: string): void {
    const body = JSON.stringify(storeDelivery(delivery));
    const bytes = Buffer.byteLength(body) + reason.length;
    this.#added.push({ target: delivery.target, died: Date.now(), bytes, reason, body });
    this.#tally(delivery.target, 1, bytes);
    this.onChange();
  }

  /** Newest first. */
  list({ target, id }: Selection, limit: number): DeadLetter[] {
    return this.database.all(
      `${LETTERS} WHERE ${SELECTED} ORDER BY id DESC LIMIT ?3`,
      target ?? null,
      id ?? null,
      limit,
    );
  }

  read({ id, target }: DeadLetter): Delivery {
    const [row] = this.database.all<{ body: string }>('SELECT body FROM dead_letters WHERE id = ?', id);
    return restoreDelivery(JSON.parse(row?.body ?? ''), target);
  }

  /** Removes the selected letters that exist now, oldest first. Each page can be read until the next commit. */
  *extract({ target, id }: Selection): Iterable<DeadLetter[]> {
    const last = this.list({}, 1)[0]?.id ?? 0;
    const sql = `${LETTERS} WHERE ${SELECTED} AND id > ?3 AND id <= ?4 ORDER BY id LIMIT ${PAGE_ROWS}`;
    for (let after: number | undefined = 0; after !== undefined; ) {
      const page: DeadLetter[] = [];
      let bytes = 0;
      for (const letter of this.database.all<DeadLetter>(sql, target ?? null, id ?? null, after, last)) {
        if (bytes < PAGE_BYTES) page.push(letter);
        bytes += letter.bytes;
      }
      after = page.at(-1)?.id;
      yield page.filter((letter) => this.#remove(letter));
    }
  }

  /** Removes some of the letters that are older than 30 days or, oldest first, beyond `maxBytes`. Returns how many. */
  expire(maxBytes: number): number {
    const cutOff = Date.now() - KEPT_MS;
    const isDue = ({ died }: DeadLetter): boolean => this.bytes > maxBytes || died < cutOff;
    const oldest = (count: number): DeadLetter[] => this.database.all(`${LETTERS} ORDER BY id LIMIT ?`, count);
    if (this.bytes === 0 || !oldest(1).some(isDue)) return 0;
    return oldest(EXPIRED_AT_A_TIME).filter((letter) => isDue(letter) && this.#remove(letter)).length;
  }

  write(): void {
    const sql = 'INSERT INTO dead_letters (target, died, bytes, reason, body) VALUES (?, ?, ?, ?, ?)';
    for (const row of this.#added) this.database.run(sql, row.target, row.died, row.bytes, row.reason, row.body);
    for (const id of this.#removed) this.database.run('DELETE FROM dead_letters WHERE id = ?', id);
  }

  written(): void {
    this.#added = [];
    this.#removed.clear();
  }

  #remove({ id, target, bytes }: DeadLetter): boolean {
    if (this.#removed.has(id)) return false;
    this.#removed.add(id);
    this.#tally(target, -1, -bytes);
    this.onChange();
    return true;
  }

  #tally(target: string, count: number, bytes: number): void {
    const total = (this.counts.get(target) ?? 0) + count;
    if (total > 0) this.counts.set(target, total);
    else this.counts.delete(target);
    this.bytes += bytes;
  }
}
