// What the commands that talk to a daemon share.
import { existsSync } from 'node:fs';
import { formatDuration } from '../base/units.js';
import type { Configuration } from '../config/configuration.js';
import { stateFolderPath } from '../journal/state-folder.js';
import { escapeControls } from '../log/line-format.js';
import {
  type CommonOptions,
  EXIT,
  formatColumns,
  loadConfiguration,
  print,
  printDiagnostics,
  printJson,
} from './shared.js';

/**
 * Runs `ask` on the configuration's state folder, and prints its answer. Errors in the file do not stop it: the
 * daemon may be running on an earlier version, or with variables that this shell lacks.
 */
export async function reportOn<Report>(
  options: CommonOptions,
  ask: (folder: string, configuration: Configuration) => Promise<Report>,
  describe: (report: Report) => string[],
): Promise<number> {
  const loaded = loadConfiguration(options);
  const { configuration } = loaded;
  if (!existsSync(configuration.file)) {
    printDiagnostics(loaded);
    return EXIT.misconfigured;
  }
  const report = await ask(stateFolderPath(configuration.settings), configuration);
  if (options.json) printJson(report);
  else print(describe(report).join('\n\n'));
  return EXIT.ok;
}

/** One paragraph, or none if there are no rows. */
export function table(headings: string[], rows: (string | number)[][]): string[] {
  const cells = rows.map((row) => row.map((cell) => escapeControls(String(cell))));
  return rows.length > 0 ? [formatColumns([headings, ...cells])] : [];
}

/** How far a time is from now. */
export function distance(time: number | undefined): string {
  return time === undefined ? '' : formatDuration(Math.ceil(Math.abs(Date.now() - time) / 1000) * 1000);
}
