// `npm run simulate`: runs seeds on all cores, or shows all that happens in one.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { Run } from './run.js';
import { SCENARIOS } from './scenarios.js';

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '10000' },
    from: { type: 'string', default: '1' },
    seed: { type: 'string' },
    scenario: { type: 'string' },
    jobs: { type: 'string', default: String(os.availableParallelism()) },
    bail: { type: 'boolean', default: false },
    part: { type: 'boolean', default: false },
  },
});
const [from, count, jobs] = [values.seed ?? values.from, values.seed ? 1 : values.seeds, values.jobs].map(Number);
if (values.scenario && !SCENARIOS[values.scenario]) throw new Error(`The scenarios are ${Object.keys(SCENARIOS)}`);

async function runSeeds() {
  const folder = mkdtempSync(path.join(os.tmpdir(), 'mqttwarn-simulation-'));
  let failed = 0;
  for (let seed = from; seed < from + count && !(values.bail && failed > 0); seed++) {
    const run = new Run(seed, SCENARIOS[values.scenario]);
    const problems = await run.play(path.join(folder, 'mqttwarn.ini'));
    if (values.seed) console.log([run.describe(), ...problems].join('\n'));
    else if (problems.length > 0) console.log(`seed ${seed}: ${problems[0]}`);
    if (problems.length > 0) failed++;
  }
  rmSync(folder, { recursive: true });
  return failed;
}

async function runParts() {
  const share = Math.ceil(count / jobs);
  const parts = Array.from({ length: jobs }, async (_, job) => {
    const seeds = Math.min(share, count - job * share);
    const args = [...process.argv.slice(2), '--part', `--from=${from + job * share}`, `--seeds=${seeds}`];
    const child = fork(path.join(import.meta.dirname, '../../node_modules/.bin/jiti'), [import.meta.filename, ...args]);
    const [failed] = await Promise.race([once(child, 'message'), once(child, 'close').then(() => [seeds])]);
    return failed as number;
  });
  return (await Promise.all(parts)).reduce((sum, failed) => sum + failed, 0);
}

const failed = await (values.part || jobs === 1 || count === 1 ? runSeeds() : runParts());
if (values.part) process.send(failed, () => process.disconnect());
else {
  const hint = failed > 0 && !values.seed ? '. To see what happens in one: npm run simulate -- --seed N' : '';
  console.log(`${failed} of ${count} seeds failed${hint}`);
  process.exitCode = failed > 0 ? 1 : 0;
}
