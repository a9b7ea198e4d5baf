// Ties private servers and folders to the life of a test.
import { describe, it, onTestFinished } from 'vitest';
import { Folder, findProgram } from './system.js';

export * from './system.js';

/** Programs that tests need, each with the Debian package or the environment of `.ci/conda` that has it. */
export type Needs = Record<string, string | { conda: string }>;

/** A suite that needs programs. Without them it is skipped by name, which under CI is a failure. */
export function describeWith(needs: Needs, name: string, suite: () => void) {
  const missing = Object.entries(needs).filter(([program]) => !findProgram(program));
  if (missing.length === 0) describe(name, suite);
  else skipOrFail(name, installLine(missing.map(([, source]) => source)));
}

function installLine(sources: Needs[string][]) {
  const debian = new Set(sources.filter((source) => typeof source === 'string'));
  const conda = sources.flatMap((source) => (typeof source === 'string' ? [] : `.ci/conda ${source.conda}`));
  return [...(debian.size > 0 ? [`apt-get install ${[...debian].join(' ')}`] : []), ...new Set(conda)].join(' && ');
}

export function skipOrFail(name: string, needs: string) {
  const title = `${name} (needs: ${needs})`;
  if (process.env.CI === 'true') {
    it(title, () => {
      throw new Error(`cannot be skipped under CI: ${title}`);
    });
  } else {
    process.stderr.write(`skipped: ${title}\n`);
    it.skip(title);
  }
}

/** A folder with these files that lasts for the current test. */
export function tempFolder(files: Record<string, string | Uint8Array> = {}) {
  const folder = new Folder();
  onTestFinished(() => folder.remove());
  for (const [name, content] of Object.entries(files)) folder.write(name, content);
  return folder;
}
