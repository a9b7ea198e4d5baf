import fs from 'node:fs';
import path from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { tempFolder } from './processes.js';

/** Shortly after the fixtures of each format version were written. */
const THEN = { v1: '2026-12-24T10:38:00Z', v2: '2026-12-24T11:06:00Z' };

/**
 * What a release wrote, with its journal in a new state folder. For the current test, the clock goes on from when
 * that was, so that nothing in it has expired.
 */
export function openFixture(name: string) {
  const read = (file: string) => fs.readFileSync(path.join(import.meta.dirname, '../fixtures', name, file));
  const offset = Date.parse(THEN[name.slice(-2)]) - Date.now();
  const { now } = Date;
  Date.now = () => now() + offset;
  onTestFinished(() => {
    Date.now = now;
    vi.unstubAllEnvs();
  });
  return { folder: tempFolder({ 'journal.db': read('journal.db') }), read: (file: string) => String(read(file)) };
}
