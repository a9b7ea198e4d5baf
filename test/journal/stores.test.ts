// The simulation runs on a MemoryStore, so what it shows holds for a state folder only if the two stores agree.
import path from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { Commit } from '../../src/journal/commit.js';
import { Database } from '../../src/journal/database.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import { SqliteStore } from '../../src/journal/sqlite-store.js';
import type { LetterQuery, Store, StoredTotals } from '../../src/journal/store.js';
import { Random } from '../simulation/random.js';
import { recordingLogger } from '../support/logger.js';
import { tempFolder } from '../support/processes.js';

const TARGETS = ['a:1', 'b:1', 'ü "x"'];
const NAMES = ['one', 'two', '', '1', 'nul\0', 'half\ud800'];
const COMMITS = 40;

/** Makes commits as a journal may: ids only grow, and only what exists makes progress or loses a user. */
class Commits {
  lastId = 0;
  readonly #segments = new Map<number, { done: string[]; movable: number; blobs: number[] }>();
  readonly #blobUsers = new Map<number, number>();

  constructor(private readonly random: Random) {}

  next() {
    const { random } = this;
    const commit = new Commit();
    for (let count = random.between(0, 4); count > 0; count--) {
      commit.setRecord(random.pick(...NAMES), random.pick(...NAMES), random.maybe(0.5, `{"at":${random.next()}}`));
    }
    for (let count = random.between(0, 2); count > 0; count--) this.#addSegment(commit);
    for (const id of this.#segments.keys()) if (random.chance(0.4)) this.#progress(commit, id);
    if (random.chance(0.5)) {
      const [id, target, bytes] = [++this.lastId, random.pick(...TARGETS), random.between(1, 99)];
      commit.letters.set(id, { id, target, died: 1.7e12 + id, bytes, reason: 'refüsed', body: `{"id":${id}}` });
    }
    if (random.chance(0.5)) commit.letters.set(random.between(1, this.lastId), undefined);
    return commit;
  }

  #addSegment(commit: Commit) {
    const { random } = this;
    const [id, count] = [++this.lastId, random.between(1, 4)];
    const [target, bytes, movable] = [random.pick(...TARGETS), random.between(9, 999), random.between(0, count)];
    const blobs = random.chance(0.5) ? [random.pick(id, ...this.#blobUsers.keys())] : [];
    for (const blob of blobs) {
      this.#blobUsers.set(blob, (this.#blobUsers.get(blob) ?? 0) + 1);
      commit.addBlobUsers(blob, 1);
      commit.blobs.set(blob, Buffer.from([blob, 0, 255]));
    }
    commit.segments.set(id, { id, target, count, bytes, movable, body: `["${id}"]` });
    this.#segments.set(id, { done: Array(count).fill('0'), movable, blobs });
  }

  #progress(commit: Commit, id: number) {
    const segment = this.#segments.get(id);
    segment.done[this.random.between(0, segment.done.length - 1)] = '1';
    segment.movable = this.random.between(0, segment.movable);
    if (segment.done.includes('0')) {
      commit.progress.set(id, { done: segment.done.join(''), movable: segment.movable, releasedBlobs: [] });
      return;
    }
    commit.progress.set(id, { done: undefined, movable: 0, releasedBlobs: segment.blobs });
    this.#segments.delete(id);
    for (const blob of segment.blobs) this.#blobUsers.set(blob, this.#blobUsers.get(blob) - 1);
  }
}

function sumByTarget(totals: StoredTotals[]) {
  return TARGETS.map((name) =>
    totals
      .filter(({ target }) => target === name)
      .reduce(([counts, sum], { count, bytes }) => [counts + count, sum + bytes], [0, 0]),
  );
}

/** All reads, in a form that leaves out what the contract leaves open, such as the order of records. */
function readAll(store: Store, lastId: number, query: LetterQuery) {
  const ids = Array.from({ length: lastId + 1 }, (_, id) => id);
  const { segment, blob, letter } = store.lastIds();
  const letters = store.letters({ limit: lastId });
  return {
    // SQLite also counts the ids of deleted letters.
    lastIds: { segment, blob, coversLetters: letters.every(({ id }) => id <= letter) },
    tables: store.tables().sort(),
    records: NAMES.map((table) => [...store.records(table)].sort()),
    backlogs: store.backlogs().sort((a, b) => (a.target < b.target ? -1 : 1)),
    segments: TARGETS.flatMap((target) =>
      [0, lastId >> 1, lastId - 2].flatMap((id) =>
        [false, true].map((onlyMovable) => {
          const row = store.segmentAfter(target, id, onlyMovable);
          return row && { ...row, done: row.done ?? undefined };
        }),
      ),
    ),
    blobs: ids.map((id) => store.blob(id)?.toString('hex')),
    letterTotals: sumByTarget(store.letterTotals()),
    letters: [letters, store.letters(query)].map((list) =>
      list.map(({ id, target, died, bytes, reason }) => ({ id, target, died, bytes, reason })),
    ),
    letterBodies: ids.map((id) => store.letterBody(id)),
  };
}

it.each([1, 2, 3, 4, 5, 6, 7, 8])(
  'reads the same from memory and SQLite after the commits of seed %i',
  async (seed) => {
    const random = new Random(seed);
    const memory = new MemoryStore();
    const sqlite = new SqliteStore(await Database.open(path.join(tempFolder().path, 'journal.db'), recordingLogger()));
    onTestFinished(() => sqlite.close());
    const commits = new Commits(random);
    for (let number = 1; number <= COMMITS; number++) {
      const commit = commits.next();
      await Promise.all([memory.write(commit), sqlite.write(commit)]);
      const { lastId } = commits;
      const query = {
        targets: random.maybe(0.5, random.some(random.between(0, 2), TARGETS)),
        from: random.maybe(0.5, random.between(0, lastId)),
        to: random.maybe(0.5, random.between(0, lastId)),
        newestFirst: random.chance(0.5),
        limit: random.between(1, 5),
      };
      expect(readAll(sqlite, lastId, query), `after commit ${number}`).toEqual(readAll(memory, lastId, query));
    }
  },
);
