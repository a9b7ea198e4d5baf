// Runs the user's files through jiti. Left alone, jiti hands JavaScript and JSON to Node.js, which caches them for ever.
import { readFileSync } from 'node:fs';
import Module from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { createJiti, type Jiti, type JitiOptions, type ModuleCache } from 'jiti';
import * as ownExports from '../../service/public.js';
import { readTextFile } from '../../text/encoding.js';
import type { SourceFiles } from '../source-files.js';

const PACKAGE_NAME = 'mqttwarn-ts';
const CODE = /\.([cm]?[jt]s|[cm]?tsx)$/;

/** The user's files get this very instance of the package, wherever it is installed. */
const OPTIONS: JitiOptions = { virtualModules: { [PACKAGE_NAME]: ownExports }, fsCache: false, moduleCache: false };

/** Imports a file and the user's own files that it imports, each once, and adds them to `sources`. */
export class CompilingImporter {
  /** jiti puts each module here before it runs, and looks here before it loads one. */
  readonly #cache = new Proxy<ModuleCache>(
    {},
    {
      set: (modules, file: string, module: NodeJS.Module) => {
        module.require = this.#intercept(module.require as Jiti, file);
        return Reflect.set(modules, file, module);
      },
    },
  );
  readonly #evaluations = new Map<string, unknown>();
  readonly #importers = new Map<string, Set<string>>();

  constructor(private readonly sources: SourceFiles) {}

  async import(file: string): Promise<unknown> {
    return this.#evaluate(file, true, readTextFile(file));
  }

  /** Gives a module's `require` and `import` the user's files from this importer, and all else from jiti. */
  #intercept(jiti: Jiti, importer: string): Jiti {
    const importAny = jiti.import;
    const find = (id: string, resolve: () => string): string | undefined => {
      const file = id === PACKAGE_NAME ? undefined : ownFile(resolve);
      if (file) this.#importers.set(file, (this.#importers.get(file) ?? new Set<string>()).add(importer));
      return file;
    };
    const require = (id: string): unknown => {
      if (isModuleApi(id)) return this.#moduleApi();
      const file = find(id, () => jiti.resolve(id));
      const exports = file && this.#evaluate(file, false);
      return file?.endsWith('.json') ? exports : jiti(id);
    };
    const importFile = async (id: string): Promise<unknown> => {
      if (isModuleApi(id)) return this.#moduleApi();
      const file = find(id, () => fileURLToPath(jiti.esmResolve(id)));
      // In a cycle, waiting would never end, and the importer gets the exports so far.
      if (!file || this.#closesCycle(file, importer)) return importAny(id);
      const exports = await this.#evaluate(file, true);
      return file.endsWith('.json') ? exports : importAny(id);
    };
    return Object.assign(require, Object.assign(jiti, { import: importFile }));
  }

  /** `node:module`, with a `createRequire` that is intercepted too. */
  #moduleApi(): typeof Module {
    const createRequire = (from: string | URL): Jiti => {
      const file = String(from).startsWith('file:') ? fileURLToPath(from) : String(from);
      const module = createJiti(file, OPTIONS).evalModule('module.exports = { require };', {
        filename: `${file}#require`,
        cache: this.#cache,
        forceTranspile: true,
      });
      return (module as { require: Jiti }).require;
    };
    return new Proxy(Module, {
      get: (api, name) => (name === 'createRequire' ? createRequire : Reflect.get(api, name)),
    });
  }

  /** The exports of a file, or with `async` a promise of them. A file that has failed is tried again. */
  #evaluate(file: string, async: boolean, source?: string): unknown {
    if (this.#evaluations.has(file) || file in this.#cache) return this.#evaluations.get(file);
    this.sources.add(file);
    const forget = (error: unknown): never => {
      this.#evaluations.delete(file);
      delete this.#cache[file];
      throw error;
    };
    try {
      const options = { filename: file, cache: this.#cache, forceTranspile: true, async };
      const exports = file.endsWith('.json')
        ? readJson(file)
        : createJiti(file, OPTIONS).evalModule(source ?? readFileSync(file, 'utf8'), options);
      this.#evaluations.set(file, exports instanceof Promise ? exports.catch(forget) : exports);
      return this.#evaluations.get(file);
    } catch (error) {
      return forget(error);
    }
  }

  /** Whether `file` has begun to run and waits for `importer`, through any number of files. */
  #closesCycle(file: string, importer: string): boolean {
    if (!this.#cache[file] || this.#cache[importer]?.loaded) return false;
    const importers = new Set([importer]);
    for (const each of importers) for (const next of this.#importers.get(each) ?? []) importers.add(next);
    return importers.has(file);
  }
}

function isModuleApi(id: string): boolean {
  return id === 'node:module' || id === 'module';
}

/** Undefined for a built-in module, an installed package, a native addon, and a missing file, which jiti reports. */
function ownFile(resolve: () => string): string | undefined {
  try {
    const file = resolve();
    const isSource = CODE.test(file) || file.endsWith('.json');
    return isSource && path.isAbsolute(file) && !file.split(/[\\/]/).includes('node_modules') ? file : undefined;
  } catch {
    return undefined;
  }
}

/** Through jiti, which lets `import` and `require` read the same object. */
function readJson(file: string): unknown {
  const { cache } = Module.createRequire(file);
  try {
    return createJiti(file, OPTIONS)(file);
  } finally {
    delete cache[file];
  }
}
