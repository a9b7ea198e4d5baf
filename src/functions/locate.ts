// Finds the code that `functions = …` or `module = …` names.
import { statSync } from 'node:fs';
import path from 'node:path';
import type { Configuration } from '../config/configuration.js';

export const ENDINGS: readonly string[] = ['.py', '.js', '.mjs', '.cjs', '.ts', '.mts', '.cts'];

const DOTTED_NAME = /^[\p{L}_][\p{L}\d_-]*(\.[\p{L}_][\p{L}\d_-]*)+$/u;

export function hasEnding(name: string): boolean {
  return ENDINGS.includes(path.extname(name));
}

/** The folders that relative names start from, in order. */
export function searchFolders({ file }: Configuration): string[] {
  return [...new Set([process.cwd(), path.dirname(path.resolve(file))])];
}

/** The file of this name, which may lack its ending. */
export function findFile(name: string, configuration: Configuration): string | undefined {
  const names = hasEnding(name) ? [name] : ENDINGS.map((ending) => name + ending);
  return searchFolders(configuration)
    .flatMap((folder) => names.map((candidate) => path.resolve(folder, candidate)))
    .find(isFile);
}

/** Whether it could be a Python module such as `acme.alerts`. */
export function isDottedName(name: string): boolean {
  return DOTTED_NAME.test(name) && !hasEnding(name);
}

function isFile(file: string): boolean {
  try {
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
