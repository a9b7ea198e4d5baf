// `mqttwarn make-udf [--language LANGUAGE]`
import { EXIT, fail, printPackageFile } from './shared.js';

const STARTERS = new Map([
  ['python', 'udf.py'],
  ['javascript', 'udf.mjs'],
  ['typescript', 'udf.ts'],
]);

export async function run(
  _args: string[],
  { language = 'python' }: { language?: string | undefined },
): Promise<number> {
  const starter = STARTERS.get(language.toLowerCase());
  if (!starter) return fail(`--language must be one of ${[...STARTERS.keys()].join(', ')}`);
  printPackageFile('assets', starter);
  return EXIT.ok;
}
