// `mqttwarn test FILE…`: users' rule tests, on a simulated clock.

import { existsSync } from 'node:fs';
import path from 'node:path';
import { createMask } from '../base/secrets.js';
import { counted } from '../base/units.js';
import { Diagnostics, formatDiagnostic } from '../config/diagnostics.js';
import { escapeControls } from '../log/line-format.js';
import type { Publication } from '../service/contract.js';
import { resultLines } from '../trial/print.js';
import { maskTexts } from '../trial/report.js';
import { readTestFile, type TestFile } from '../trial/test-file.js';
import { type TestResult, TestRun } from '../trial/test-run.js';
import {
  type CommonOptions,
  commandLog,
  diagnosticLines,
  EXIT,
  loadConfiguration,
  print,
  printJson,
  withSetup,
} from './shared.js';

interface FileReport {
  file: string;
  /** The errors and warnings of the file and its configuration. */
  diagnostics: string[];
  /** Undefined if errors kept them from running. */
  tests: TestResult[] | undefined;
}

function configFileFor(file: string, { config }: TestFile): string | undefined {
  if (config !== undefined) return path.isAbsolute(config) ? config : path.join(path.dirname(file), config);
  const beside = path.join(path.dirname(file), 'mqttwarn.ini');
  return existsSync(beside) ? beside : undefined;
}

async function runFile(file: string, options: CommonOptions): Promise<FileReport> {
  const problems = new Diagnostics();
  const testFile = readTestFile(file, problems);
  const own = problems.sorted().map(formatDiagnostic).map(escapeControls);
  if (!testFile) return { file, diagnostics: own, tests: undefined };
  const report = await withVariables(testFile.env, () => runTests(file, testFile, options));
  return { ...report, diagnostics: [...own, ...report.diagnostics] };
}

async function withVariables<T>(variables: Record<string, string>, use: () => Promise<T>): Promise<T> {
  const before = Object.keys(variables).map((name) => [name, process.env[name]] as const);
  Object.assign(process.env, variables);
  try {
    return await use();
  } finally {
    for (const [name, value] of before) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  }
}

async function runTests(file: string, testFile: TestFile, options: CommonOptions): Promise<FileReport> {
  const loaded = loadConfiguration({ configFile: options.configFile ?? configFileFor(file, testFile) });
  let current: TestRun | undefined;
  const host = {
    log: await commandLog(loaded.configuration),
    offline: true,
    publish: (publication: Publication) => current?.follower.addPublication(publication),
    sendToTargets: (...message: [string, string, string | Buffer]) => current?.simulation.sendTo(...message),
  };
  return withSetup(loaded, host, async (setup) => {
    const diagnostics = diagnosticLines(loaded);
    if (loaded.diagnostics.hasErrors) return { file, diagnostics, tests: undefined };
    const tests: TestResult[] = [];
    for (const test of testFile.tests) {
      current = new TestRun(setup, test);
      tests.push(await current.run());
    }
    return { file, diagnostics, tests: maskTexts(tests, createMask(loaded.configuration.secrets)) };
  });
}

export async function run(files: string[], options: CommonOptions): Promise<number> {
  const reports: FileReport[] = [];
  for (const file of files) {
    const report = await runFile(file, options);
    reports.push(report);
    if (options.json) continue;
    for (const line of report.diagnostics) process.stderr.write(`${line}\n`);
    if (report.tests)
      print([file, ...report.tests.flatMap((result) => resultLines(file, result))].map(escapeControls).join('\n'));
  }

  const results = reports.flatMap(({ tests }) => tests ?? []);
  const failed = results.filter(({ failure }) => failure).length;
  const passed = results.length - failed;
  const broken = reports.filter(({ tests }) => !tests).length;
  if (options.json) printJson({ passed, failed, files: reports });
  else print(`${passed} passed, ${failed} failed${broken > 0 ? `, ${counted(broken, 'file')} not run` : ''}`);
  if (broken > 0) return EXIT.misconfigured;
  return failed > 0 ? EXIT.failure : EXIT.ok;
}
