/**
 * Each entry takes the journal from the format version of its index to the next, in one transaction. Released
 * entries never change: a new format is a new entry, and a new fixture beside test/fixtures/state-v1.
 */
export const MIGRATIONS: readonly string[] = [
  `-- What waits for a target. One row holds the deliveries of one commit as a JSON array, since rows cost more than bytes.
   CREATE TABLE segments (
     id INTEGER PRIMARY KEY, target TEXT NOT NULL, count INTEGER NOT NULL, bytes INTEGER NOT NULL, body TEXT NOT NULL
   );
   CREATE INDEX segments_by_target ON segments (target, id, count, bytes);
   -- For a segment that is partly done, a 0 or 1 for each delivery. Kept apart so that its body is written only once.
   CREATE TABLE progress (segment INTEGER PRIMARY KEY, done TEXT NOT NULL);
   CREATE TABLE dead_letters (
     id INTEGER PRIMARY KEY AUTOINCREMENT, target TEXT NOT NULL, died INTEGER NOT NULL, bytes INTEGER NOT NULL,
     reason TEXT NOT NULL, body TEXT NOT NULL
   );
   CREATE INDEX dead_letters_by_target ON dead_letters (target, id, bytes);
   -- Scopes and keys are JSON strings, since the driver cuts text at a NUL character.
   CREATE TABLE state (scope TEXT NOT NULL, key TEXT NOT NULL, value TEXT NOT NULL, UNIQUE (scope, key));`,

  `-- How many waiting deliveries have a fallback, so that they are found quickly in a long backlog.
   CREATE TABLE movable_segments (segment INTEGER PRIMARY KEY, target TEXT NOT NULL, movable INTEGER NOT NULL);
   CREATE INDEX movable_segments_by_target ON movable_segments (target, segment);
   INSERT INTO movable_segments SELECT id, target, count FROM segments WHERE instr(body, '"fallback":') > 0;
   -- Large values, each stored once. Their users are counted apart, so that the content is written only once.
   CREATE TABLE blobs (id INTEGER PRIMARY KEY, content BLOB NOT NULL);
   CREATE TABLE blob_users (blob INTEGER PRIMARY KEY, users INTEGER NOT NULL);`,
];
