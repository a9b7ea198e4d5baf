// Node.js keeps a module for ever once it has imported it. A reload needs the files as they are now.
import { randomUUID } from 'node:crypto';
import { readFileSync, realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { ModuleCache } from 'jiti';
import { readTextFile } from '../../text/encoding.js';
import { UserCodeError } from '../user-module.js';
import { toUserCodeError } from './errors.js';

const PACKAGE_NAME = 'mqttwarn-ts';
const TYPESCRIPT = /\.[cm]?ts$/;
const IMPORTS_OWN_CODE = /['"`](\.\.?\/|mqttwarn-ts['"`])/;

export type Exports = Record<string, unknown>;

/** The exports of a file, and of its default export. It and its neighbours run anew; installed packages do not. */
export async function importAfresh(name: string): Promise<Exports> {
  const file = realpathSync(name);
  const source = readTextFile(file);
  // The compiler costs 35 MiB and a fifth of a second, and a file that stands alone can do without it.
  const standsAlone = !TYPESCRIPT.test(file) && !IMPORTS_OWN_CODE.test(source);
  const compile = (): Promise<Exports> => importCompiled(file, source);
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

async function importCompiled(file: string, source: string): Promise<Exports> {
  const [{ createJiti }, ownExports] = await Promise.all([import('jiti'), import('../../service/public.js')]);
  // The user's files get this very instance of the package, wherever it is installed.
  const virtualModules = { [PACKAGE_NAME]: ownExports };
  const jiti = createJiti(file, { virtualModules, fsCache: false, moduleCache: false });

  // jiti hands plain JavaScript to Node.js unless it finds it in its cache, so this cache fills itself.
  const cache: ModuleCache = new Proxy<ModuleCache>(
    {},
    {
      get: (loaded, filename: string) => {
        if (filename in loaded || filename.includes('node_modules')) return loaded[filename];
        try {
          jiti.evalModule(readFileSync(filename, 'utf8'), { filename, cache, forceTranspile: true, async: false });
        } catch (error) {
          delete loaded[filename];
          // A neighbour with a top-level `await` is left to jiti.
          if (!(error instanceof SyntaxError)) throw error;
        }
        return loaded[filename];
      },
    },
  );
  return (await jiti.evalModule(source, { filename: file, cache, forceTranspile: true, async: true })) as Exports;
}

/** A missing module is reported without the line that asked for it. */
function lineOfImport(problem: string, source: string): number {
  const [, missing] = /^Cannot find \w+ '(.+?)'/.exec(problem) ?? [];
  const asksForIt = (line: string): boolean => line.replaceAll('"', "'").includes(`'${missing}'`);
  return Math.max(source.split('\n').findIndex(asksForIt), 0) + 1;
}
