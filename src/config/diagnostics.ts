import { readTextFile } from '../text/encoding.js';
import { formatPlace, type Place, type Problem } from './section.js';

interface Diagnostic extends Problem {
  level: 'error' | 'warning';
}

/** Collects what is wrong with a configuration, so that it can all be reported together. */
export class Diagnostics {
  readonly all: Diagnostic[] = [];
  /** An option of `[DEFAULT]` is read once for each section, and still reported once. */
  readonly #seen = new Set<string>();

  get hasErrors(): boolean {
    return this.all.some(({ level }) => level === 'error');
  }

  /** Stops the start. */
  error(place: Place, message: string, fix?: string): void {
    this.report('error', { place, message, fix });
  }

  warn(place: Place, message: string, fix?: string): void {
    this.report('warning', { place, message, fix });
  }

  /** The text of one of the user's files, with a warning if its encoding is in doubt. Throws if it cannot be read. */
  readFile(file: string): string {
    return readTextFile(file, (line, message, fix) => this.warn({ file, line }, message, fix));
  }

  report(level: Diagnostic['level'], { place, message, fix }: Problem): void {
    const diagnostic = { level, place, message, fix };
    const line = formatDiagnostic(diagnostic);
    if (!this.#seen.has(line)) this.all.push(diagnostic);
    this.#seen.add(line);
  }

  /** File by file, from top to bottom. */
  sorted(): Diagnostic[] {
    const files = [...new Set(this.all.map(({ place }) => place.file))];
    return this.all.toSorted(
      (a, b) => files.indexOf(a.place.file) - files.indexOf(b.place.file) || a.place.line - b.place.line,
    );
  }
}

/** One line in the form that editors can jump to. */
export function formatDiagnostic({ level, place, message, fix }: Diagnostic): string {
  return `${formatPlace(place)}: ${level}: ${message}${fix ? ` (${fix})` : ''}`;
}
