import path from 'node:path';
import { expect, it } from 'vitest';
import { tempFolder } from '../support/processes.js';
import { Run } from './run.js';
import { SCENARIOS } from './scenarios.js';

const SEEDS = 200;
const SEEDS_IN_A_TEST = 20;
const SEEDS_IN_A_SCENARIO = 16;

/** The first problem of each seed that fails, with the command that shows it. */
async function failures(from: number, count: number, scenario?: string) {
  const file = path.join(tempFolder().path, 'mqttwarn.ini');
  const found: string[] = [];
  for (let seed = from; seed < from + count; seed++) {
    const [problem] = await new Run(seed, SCENARIOS[scenario]).play(file);
    const command = `npm run simulate -- --seed ${seed}${scenario ? ` --scenario ${scenario}` : ''}`;
    if (problem) found.push(`seed ${seed}: ${problem}. To see what happens: ${command}`);
  }
  return found;
}

const firstSeeds = Array.from({ length: SEEDS / SEEDS_IN_A_TEST }, (_, index) => 1 + index * SEEDS_IN_A_TEST);

it.each(firstSeeds)('keeps its promises with the seeds from %i', async (from) => {
  expect(await failures(from, SEEDS_IN_A_TEST)).toEqual([]);
});

it.each(Object.keys(SCENARIOS))('keeps its promises in the scenario %s', async (scenario) => {
  expect(await failures(1, SEEDS_IN_A_SCENARIO, scenario)).toEqual([]);
});

it('does the same again with the same seed', async () => {
  const file = path.join(tempFolder().path, 'mqttwarn.ini');
  for (let seed = 1; seed <= 5; seed++) {
    const runs = [new Run(seed), new Run(seed)];
    for (const run of runs) await run.play(file);
    expect(runs[1].describe()).toBe(runs[0].describe());
  }
});
