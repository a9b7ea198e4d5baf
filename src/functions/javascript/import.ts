// Node.js keeps a module for ever once it has imported it. A reload needs the files as they are now.
import { randomUUID } from 'node:crypto';
import { realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import { readTextFile } from '../../text/encoding.js';
import type { SourceFiles } from '../source-files.js';
import { UserCodeError } from '../user-module.js';
import { toUserCodeError } from './errors.js';

const TYPESCRIPT = /\.[cm]?ts$/;
/** A relative path or this package anywhere, or an import of anything but the plain name of a package. */
const MAY_IMPORT_OWN_CODE =
  /['"`](\.\.?\/|mqttwarn-ts['"`])|\b(from|import)\s*['"](\/|#|file:)|\b(import|require)\s*\((?!\s*['"](?!file:)[\w@])|createRequire/;

export type Exports = Record<string, unknown>;

/**
 * The exports of a file, and of its default export. It and the user's files that it imports run anew, and are added to
 * `sources`. Installed packages run once.
 */
export async function importAfresh(name: string, sources: SourceFiles): Promise<Exports> {
  const file = realpathSync(name);
  sources.add(file);
  const source = readTextFile(file);
  // The compiler costs 35 MiB and a fifth of a second, and a file that stands alone can do without it.
  const standsAlone = !TYPESCRIPT.test(file) && !MAY_IMPORT_OWN_CODE.test(source);
  const compile = async (): Promise<Exports> => {
    const { CompilingImporter } = await import('./compile.js');
    return (await new CompilingImporter(sources).import(file)) as Exports;
  };
  try {
    // Only the compiler reads both module systems whatever the file is called, and knows the line of a syntax error.
    const exports = await (standsAlone ? importNatively(file).catch(compile) : compile());
    return { ...Object(exports.default), ...exports, default: exports.default ?? exports };
  } catch (error) {
    const { problem, place } = toUserCodeError(error);
    throw new UserCodeError(problem, place ?? { file, line: lineOfImport(problem, source) });
  }
}

/** The main file of an npm package that is installed in or above one of the folders, or beside this one. */
export async function findPackage(name: string, folders: string[]): Promise<string | undefined> {
  if (isBuiltin(name) || !/^(@[\w.-]+\/)?\w[\w./-]*$/.test(name)) return undefined;
  const { createJiti } = await import('jiti');
  const jiti = createJiti(import.meta.filename, { fsCache: false });
  const url = [...folders, import.meta.dirname]
    .map((folder) => jiti.esmResolve(name, { parentURL: pathToFileURL(path.join(folder, '_')), try: true }))
    .find(Boolean);
  return url && realpathSync(new URL(url));
}

function importNatively(file: string): Promise<Exports> {
  delete createRequire(file).cache[file];
  return import(`${pathToFileURL(file)}?load=${randomUUID()}`);
}

/** A missing module is reported without the line that asked for it. */
function lineOfImport(problem: string, source: string): number {
  const [, missing] = /^Cannot find \w+ '(.+?)'/.exec(problem) ?? [];
  const asksForIt = (line: string): boolean => line.replaceAll('"', "'").includes(`'${missing}'`);
  return Math.max(source.split('\n').findIndex(asksForIt), 0) + 1;
}
