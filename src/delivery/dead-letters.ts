import { restoreDelivery, storeDelivery } from '../message/codec.js';
import type { Delivery } from '../message/delivery.js';
import type { Database } from './database.js';

const KEPT_MS = 30 * 24 * 3_600_000;
const PAGE_ROWS = 500;

export interface DeadLetter {
  id: number;
  /** When it was given up, in milliseconds since 1970. */
  died: number;
  reason: string;
  delivery: Delivery;
}

/** All dead letters, or only those of a target, or the one with an id. */
export interface Selection {
  target?: string | undefined;
  id?: number | undefined;
}

interface Row {
  id: number;
  target: string;
  died: number;
  bytes: number;
  reason: string;
  body: string;
}

const SELECTED = '(?1 IS NULL OR target = ?1) AND (?2 IS NULL OR id = ?2)';

/** The `dead_letters` table, and the changes to it that await the next commit. */
export class DeadLetters {
  /** How many each target has. */
  readonly counts = new Map<string, number>();
  #bytes = 0;
  #added: Omit<Row, 'id'>[] = [];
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
    const sql = `SELECT * FROM dead_letters WHERE ${SELECTED} ORDER BY id DESC LIMIT ?3`;
    return this.database.all<Row>(sql, target ?? null, id ?? null, limit).map(readLetter);
  }

  /** Removes the selected letters that exist now, oldest first, and yields them a page at a time. */
  *extract({ target, id }: Selection): Iterable<DeadLetter[]> {
    const last = this.database.all<{ id: number | null }>('SELECT max(id) AS id FROM dead_letters')[0]?.id ?? 0;
    const sql = `SELECT * FROM dead_letters WHERE ${SELECTED} AND id > ?3 AND id <= ?4 ORDER BY id LIMIT ${PAGE_ROWS}`;
    for (let after: number | undefined = 0; after !== undefined; ) {
      const rows: Row[] = this.database.all(sql, target ?? null, id ?? null, after, last);
      after = rows.at(-1)?.id;
      yield rows.filter((row) => this.#remove(row)).map(readLetter);
    }
  }

  /** Removes some of the letters that are older than 30 days or, oldest first, beyond `maxBytes`. Returns how many. */
  expire(maxBytes: number): number {
    if (this.#bytes === 0) return 0;
    const oldest = this.database.all<Row>(
      `SELECT id, target, died, bytes FROM dead_letters ORDER BY id LIMIT ${this.#bytes > maxBytes ? 20_000 : PAGE_ROWS}`,
    );
    const cutOff = Date.now() - KEPT_MS;
    return oldest.filter((row) => (this.#bytes > maxBytes || row.died < cutOff) && this.#remove(row)).length;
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

  #remove({ id, target, bytes }: Row): boolean {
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
    this.#bytes += bytes;
  }
}

function readLetter({ id, target, died, reason, body }: Row): DeadLetter {
  return { id, died, reason, delivery: restoreDelivery(JSON.parse(body), target) };
}
