import type { Database } from './database.js';

/** The `state` table, and the changes to it that await the next commit. */
export class StateStore {
  readonly #changes = new Map<string, Map<string, string | undefined>>();

  constructor(private readonly database: Database) {}

  save(scope: string, key: string, value: string | undefined): void {
    const changes = this.#changes.get(scope) ?? new Map<string, string | undefined>();
    this.#changes.set(scope, changes);
    changes.delete(key);
    changes.set(key, value);
  }

  /** Least recently saved first. */
  *load(scope: string): Iterable<[key: string, value: string]> {
    const changes = new Map(this.#changes.get(scope));
    const rows = this.database.iterate<{ key: string; value: string }>(
      'SELECT key, value FROM state WHERE scope = ? ORDER BY rowid',
      JSON.stringify(scope),
    );
    for (const row of rows) {
      const key: string = JSON.parse(row.key);
      if (!changes.has(key)) yield [key, row.value];
    }
    for (const [key, value] of changes) if (value !== undefined) yield [key, value];
  }

  scopes(): string[] {
    const stored = this.database.all<{ scope: string }>('SELECT DISTINCT scope FROM state');
    return [...new Set([...stored.map(({ scope }): string => JSON.parse(scope)), ...this.#changes.keys()])];
  }

  write(): void {
    for (const [scope, changes] of this.#changes) {
      for (const [key, value] of changes) {
        const place = [JSON.stringify(scope), JSON.stringify(key)];
        if (value === undefined) this.database.run('DELETE FROM state WHERE scope = ? AND key = ?', ...place);
        else this.database.run('INSERT OR REPLACE INTO state VALUES (?, ?, ?)', ...place, value);
      }
    }
  }

  written(): void {
    this.#changes.clear();
  }
}
