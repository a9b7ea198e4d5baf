// What the commands share.
import { readFileSync } from 'node:fs';
import type { Logger } from '../base/logger.js';
import { packageFile } from '../base/package.js';
import { createMask } from '../base/secrets.js';
import { type Configuration, findConfigFile, readConfiguration } from '../config/configuration.js';
import { Diagnostics, formatDiagnostic } from '../config/diagnostics.js';
import { STDERR } from '../config/settings-schema.js';
import type { FunctionHost } from '../functions/contract.js';
import { escapeControls } from '../log/line-format.js';
import type { Setup } from '../setup/setup.js';

export const EXIT = { ok: 0, failure: 1, misconfigured: 2 } as const;

export interface CommonOptions {
  configFile?: string | undefined;
  json?: boolean | undefined;
}

export interface Loaded {
  configuration: Configuration;
  diagnostics: Diagnostics;
}

export function print(text: string): void {
  process.stdout.write(`${text}\n`);
}

export function printJson(report: unknown): void {
  print(JSON.stringify(report, undefined, 2));
}

export function printPackageFile(...names: string[]): void {
  process.stdout.write(readFileSync(packageFile(...names)));
}

/** Says on stderr why a command cannot go on, and gives its exit status. */
export function fail(message: string, status: number = EXIT.misconfigured): number {
  process.stderr.write(`mqttwarn: ${escapeControls(message)}\n`);
  return status;
}

/** Rows in columns that are as wide as their widest cell. */
export function formatColumns(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) for (const [at, cell] of row.entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  const pad = (cell: string, at: number): string => cell.padEnd(widths[at] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd()).join('\n');
}

export function loadConfiguration({ configFile }: CommonOptions): Loaded {
  const diagnostics = new Diagnostics();
  return { configuration: readConfiguration(findConfigFile(configFile), diagnostics), diagnostics };
}

/** One line each, in the order of the file. */
export function diagnosticLines({ configuration, diagnostics }: Loaded): string[] {
  const mask = createMask(configuration.secrets);
  return diagnostics.sorted().map((diagnostic) => escapeControls(mask(formatDiagnostic(diagnostic))));
}

/** On stderr, which keeps stdout for a command's report. */
export function printDiagnostics(loaded: Loaded): void {
  for (const line of diagnosticLines(loaded)) process.stderr.write(`${line}\n`);
}

/** A log on stderr, since a command must not write into the daemon's file. */
export async function commandLog(configuration: Configuration): Promise<Logger> {
  const { createLog } = await import('../log/log.js');
  return createLog({ ...configuration.settings, logfile: STDERR }, createMask(configuration.secrets)).logger;
}

/** Launches the services and compiles the rules for as long as `use` runs, whether or not they have errors. */
export async function withSetup<T>(
  { configuration, diagnostics }: Loaded,
  host: FunctionHost,
  use: (setup: Setup) => Promise<T>,
): Promise<T> {
  // What users' functions print must not end up inside a report.
  Object.assign(console, { log: console.error, info: console.error, debug: console.error });
  const { loadSetup } = await import('../setup/setup.js');
  const setup = await loadSetup(configuration, diagnostics, host);
  try {
    return await use(setup);
  } finally {
    await setup.close();
  }
}
