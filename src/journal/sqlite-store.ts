import type { Commit, DeadLetter, SegmentRow } from './commit.js';
import type { Database, RunStatement } from './database.js';
import type { LetterQuery, Store, StoredTotals } from './store.js';

/** Free space that the file keeps for the next burst. */
const QUIET_SLACK_BYTES = 2 ** 20;
const BUSY_SLACK_BYTES = 16 * 2 ** 20;
/** A shorter log is not worth the writes that emptying it costs. */
const QUIET_LOG_BYTES = 256 * 1024;

/** The driver's cost for each statement is a third of that of a record. */
const RECORDS_AT_ONCE = 50;

/** An update in place leaves the index alone, which saves a page for each commit. */
function setRecords(count: number): string {
  const rows = Array.from({ length: count }, (_, row) => `(?1, ?${2 * row + 2}, ?${2 * row + 3})`);
  return `INSERT INTO state VALUES ${rows} ON CONFLICT (scope, key) DO UPDATE SET value = excluded.value`;
}

const STATEMENTS = {
  setRecord: setRecords(1),
  setRecords: setRecords(RECORDS_AT_ONCE),
  deleteRecords: 'DELETE FROM state WHERE scope = ? AND key IN (SELECT value FROM json_each(?))',
  addSegment: 'INSERT INTO segments VALUES (?, ?, ?, ?, ?)',
  deleteSegment: 'DELETE FROM segments WHERE id = ?',
  setProgress: 'INSERT OR REPLACE INTO progress VALUES (?, ?)',
  deleteProgress: 'DELETE FROM progress WHERE segment = ?',
  addMovable: 'INSERT INTO movable_segments VALUES (?, ?, ?)',
  setMovable: 'UPDATE movable_segments SET movable = ?2 WHERE segment = ?1',
  deleteMovable: 'DELETE FROM movable_segments WHERE segment = ?',
  addLetter: 'INSERT INTO dead_letters VALUES (?, ?, ?, ?, ?, ?)',
  deleteLetter: 'DELETE FROM dead_letters WHERE id = ?',
  addBlob: 'INSERT OR IGNORE INTO blobs VALUES (?, ?)',
  addBlobUsers: 'INSERT INTO blob_users VALUES (?1, ?2) ON CONFLICT (blob) DO UPDATE SET users = users + ?2',
  deleteBlob: 'DELETE FROM blobs WHERE id = ?1 AND (SELECT users FROM blob_users WHERE blob = ?1) <= 0',
  deleteBlobUsers: 'DELETE FROM blob_users WHERE blob = ? AND users <= 0',
};

const SEGMENTS = `SELECT id, segments.target, count, bytes, body, done, coalesce(movable, 0) AS movable FROM segments
  LEFT JOIN progress ON progress.segment = id LEFT JOIN movable_segments ON movable_segments.segment = id`;

/** The store of a state folder. */
export class SqliteStore implements Store {
  constructor(private readonly database: Database) {}

  lastIds(): ReturnType<Store['lastIds']> {
    const last = (sql: string): number => this.database.all<{ id: number | null }>(sql)[0]?.id ?? 0;
    return {
      segment: last('SELECT max(id) AS id FROM segments'),
      letter: last("SELECT seq AS id FROM sqlite_sequence WHERE name = 'dead_letters'"),
      blob: last('SELECT max(id) AS id FROM blobs'),
    };
  }

  tables(): string[] {
    return this.database.all<{ scope: string }>('SELECT DISTINCT scope FROM state').map((row) => JSON.parse(row.scope));
  }

  *records(table: string): Iterable<[key: string, json: string]> {
    const sql = 'SELECT key, value FROM state WHERE scope = ?';
    for (const row of this.database.iterate<{ key: string; value: string }>(sql, JSON.stringify(table))) {
      yield [JSON.parse(row.key), row.value];
    }
  }

  backlogs(): ReturnType<Store['backlogs']> {
    return this.database.all(
      `SELECT target, sum(remaining) AS count, sum(remaining * (bytes / count)) AS bytes,
         (SELECT coalesce(sum(movable), 0) FROM movable_segments WHERE target = waiting.target) AS movable
       FROM (SELECT target, count, bytes, coalesce(length(replace(done, '1', '')), count) AS remaining
             FROM segments LEFT JOIN progress ON segment = id) AS waiting
       GROUP BY target`,
    );
  }

  segmentAfter(target: string, id: number, onlyMovable: boolean): SegmentRow | undefined {
    const next = onlyMovable
      ? 'SELECT min(segment) FROM movable_segments WHERE target = ? AND segment > ?'
      : 'SELECT min(id) FROM segments WHERE target = ? AND id > ?';
    return this.database.all<SegmentRow>(`${SEGMENTS} WHERE id = (${next})`, target, id)[0];
  }

  blob(id: number): Buffer | undefined {
    const [row] = this.database.all<{ content: ArrayBuffer }>('SELECT content FROM blobs WHERE id = ?', id);
    return row && Buffer.from(row.content);
  }

  letterTotals(): StoredTotals[] {
    return this.database.all('SELECT target, count(*) AS count, sum(bytes) AS bytes FROM dead_letters GROUP BY target');
  }

  letters({ targets, from = 0, to = Number.MAX_SAFE_INTEGER, newestFirst, limit }: LetterQuery): DeadLetter[] {
    return this.database.all(
      `SELECT id, target, died, bytes, reason FROM dead_letters
       WHERE (?1 IS NULL OR target IN (SELECT value FROM json_each(?1))) AND id BETWEEN ?2 AND ?3
       ORDER BY id ${newestFirst ? 'DESC' : 'ASC'} LIMIT ?4`,
      targets ? JSON.stringify(targets) : null,
      from,
      to,
      limit,
    );
  }

  letterBody(id: number): string | undefined {
    return this.database.all<{ body: string }>('SELECT body FROM dead_letters WHERE id = ?', id)[0]?.body;
  }

  async write(commit: Commit): Promise<void> {
    const { bytes } = commit;
    if (bytes > 0 && !(await this.database.hasRoomFor(bytes))) throw new Error('the disk is full');
    await this.database.transaction(STATEMENTS, (run) => writeCommit(commit, run));
  }

  async tidy(isQuiet: boolean): Promise<void> {
    await this.database.shrink(isQuiet ? QUIET_SLACK_BYTES : BUSY_SLACK_BYTES);
    if (isQuiet && this.database.logBytes > QUIET_LOG_BYTES) await this.database.checkpoint();
  }

  async close(): Promise<void> {
    // On a full disk the log stays as it is, and the next start reads it.
    await this.database.checkpoint().catch(() => {});
    this.database.close();
  }
}

type Statement = RunStatement<keyof typeof STATEMENTS>;

function writeRecords(table: string, records: ReadonlyMap<string, string | undefined>, run: Statement): void {
  const deleted: string[] = [];
  let pairs: string[] = [];
  for (const [key, json] of records) {
    if (json === undefined) deleted.push(JSON.stringify(key));
    else if (pairs.push(JSON.stringify(key), json) === 2 * RECORDS_AT_ONCE) {
      run('setRecords', table, ...pairs);
      pairs = [];
    }
  }
  while (pairs.length > 0) run('setRecord', table, ...pairs.splice(0, 2));
  if (deleted.length > 0) run('deleteRecords', table, JSON.stringify(deleted));
}

function writeCommit(commit: Commit, run: Statement): void {
  for (const [name, records] of commit.records) writeRecords(JSON.stringify(name), records, run);
  for (const { id, target, count, bytes, movable, body } of commit.segments.values()) {
    run('addSegment', id, target, count, bytes, body);
    if (movable > 0) run('addMovable', id, target, movable);
  }
  for (const [id, { done, movable }] of commit.progress) {
    if (done === undefined) for (const name of ['deleteSegment', 'deleteProgress'] as const) run(name, id);
    else run('setProgress', id, done);
    if (movable > 0) run('setMovable', id, movable);
    else run('deleteMovable', id);
  }
  for (const [id, letter] of commit.letters) {
    if (letter) run('addLetter', id, letter.target, letter.died, letter.bytes, letter.reason, letter.body);
    else run('deleteLetter', id);
  }
  for (const [id, content] of commit.blobs) run('addBlob', id, content);
  for (const [id, count] of commit.blobChanges()) {
    run('addBlobUsers', id, count);
    if (count < 0) for (const name of ['deleteBlob', 'deleteBlobUsers'] as const) run(name, id);
  }
}
