import { existsSync, readFileSync } from 'node:fs';
import path from 'node:path';

function findRoot(folder: string): string {
  return existsSync(path.join(folder, 'package.json')) ? folder : findRoot(path.dirname(folder));
}

const root = findRoot(import.meta.dirname);

/** The path of a file that ships in the package, whether this runs from src/ or from dist/. */
export function packageFile(...names: string[]): string {
  return path.join(root, ...names);
}

export const version: string = JSON.parse(readFileSync(packageFile('package.json'), 'utf8')).version;
