// Real Python as the judge. One process answers for all the samples of a test.
import { spawnSync } from 'node:child_process';
import fc from 'fast-check';
import { describe } from 'vitest';
import { skipOrFail } from '../support/processes.js';

export const ERROR = '(error)';

type Ask = (body: string, samples: unknown[]) => unknown[];

/** A suite that needs a Python 3.11 or later with this module. `ask` runs `body` as a function of each `sample`. */
export function describeWithPython(module: string, debian: string, name: string, suite: (ask: Ask) => void) {
  const probe = `import sys, ${module}; assert sys.version_info >= (3, 11)`;
  const python = ['python3', '/usr/bin/python3'].find((each) => spawnSync(each, ['-c', probe]).status === 0);
  if (!python) return skipOrFail(name, `apt-get install ${debian}`);
  describe(name, () =>
    suite((body, samples) => {
      const script = `
import json, sys, ${module}
def answer(sample):
    try:
${body.replace(/^/gm, '        ')}
    except Exception:
        return '${ERROR}'
json.dump([answer(sample) for sample in json.load(sys.stdin.buffer)], sys.stdout)`;
      const input = JSON.stringify(samples);
      const { stdout, stderr, status } = spawnSync(python, ['-c', script], { input, maxBuffer: 2 ** 28 });
      if (status !== 0) throw new Error(stderr.toString());
      return JSON.parse(stdout.toString());
    }),
  );
}

/** The first samples for which `ours` does not give what Python did. An exception is `ERROR` on both sides. */
export function disagreements<Sample>(
  samples: Sample[],
  python: unknown[],
  ours: (sample: Sample, index: number) => unknown,
) {
  return samples
    .map((sample, index) => {
      try {
        return { sample, python: python[index], ours: ours(sample, index) };
      } catch (error) {
        return { sample, python: python[index], ours: ERROR, error: String(error) };
      }
    })
    .filter((result) => result.ours !== result.python)
    .slice(0, 15);
}

export function samplesOf<Sample>(arbitrary: fc.Arbitrary<Sample>, numRuns: number) {
  return fc.sample(arbitrary, { seed: 2026, numRuns });
}

/** Text made of these pieces, which gets further into a parser than random characters do. */
export function soup(pieces: string[], maxLength = 12) {
  return fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((picked) => picked.join(''));
}

/** Numbers as JSON text, with many ties and edges. */
export const numberText = fc.oneof(
  fc.double().map((value) => (Number.isInteger(value) ? value.toExponential() : String(value))),
  fc.integer({ min: -99_999, max: 99_999 }).map((value) => (value / 16).toFixed(4)),
  fc.integer({ min: -9_999_999, max: 9_999_999 }).map((value) => (value / 1000).toFixed(3)),
  fc.integer({ min: -300, max: 3000 }).map(String),
  fc.bigInt({ min: -(10n ** 30n), max: 10n ** 30n }).map(String),
  fc.constantFrom('0', '0.0', '-0.0', '-0', '0.5', '2.5', '1e16', '1e22', '1e23', '9.995', '999999.5', '1e-5', 'true'),
);
