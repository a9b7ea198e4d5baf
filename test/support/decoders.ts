import { execFileSync, spawnSync } from 'node:child_process';
import { describe } from 'vitest';
import type { Trace } from '../../src/rules/trace.js';
import { repr } from '../../src/text/print.js';
import { skipOrFail } from './processes.js';
import { runRules } from './rules.js';

/** Debian's, which has the modules of its packages. */
const SYSTEM_PYTHON = '/usr/bin/python3';

export const hex = (digits: string) => Buffer.from(digits.replaceAll(' ', ''), 'hex');

/** A function from a payload to the document as Python would print it, or to why there is none after `!`. */
export async function decoder(expression: string, files?: Record<string, string>) {
  const bench = await runRules(`[t]\ndecode = ${expression}\nformat = x\ntargets = out:a`, { files });
  let last: Trace;
  bench.activity.watch((trace) => (last = trace));
  const document = (payload: string | Buffer) => {
    bench.publish('t', payload);
    return bench.outbox.deliveries.pop()?.data.document;
  };
  const decode = (payload: string | Buffer) => {
    const value = document(payload);
    return value === undefined ? `! ${last.drops[0].why.replace(/^\w+\(\) failed: /, '')}` : repr(value);
  };
  return Object.assign(decode, { document, log: bench.log });
}

/** Runs Python source that defines `cases`, a list of payloads and their values. Gives those as bytes and `repr`. */
export function pythonCases(source: string): [payload: Buffer, expected: string][] {
  const script = `${source}\nimport json\nprint(json.dumps([[p.hex(), repr(v)] for p, v in cases]))`;
  const cases: string[][] = JSON.parse(
    execFileSync(SYSTEM_PYTHON, ['-c', script], { encoding: 'utf8', maxBuffer: 2 ** 24 }),
  );
  return cases.map(([payload, expected]) => [hex(payload), expected]);
}

export function describeWithPython(modules: string[], name: string, suite: () => void) {
  const { status } = spawnSync(SYSTEM_PYTHON, ['-c', `import ${['sys', ...modules].join()}`]);
  if (status === 0) describe(name, suite);
  else skipOrFail(name, `apt-get install python3 ${modules.map((module) => `python3-${module}`).join(' ')}`);
}
