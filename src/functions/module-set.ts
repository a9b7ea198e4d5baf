import { realpathSync } from 'node:fs';
import { RefCounted } from '../base/ref-counted.js';
import type { Configuration } from '../config/configuration.js';
import type { FunctionHost } from './contract.js';
import { loadJavaScript } from './javascript/module.js';
import { SrvCache } from './javascript/srv-cache.js';
import { isDottedName } from './locate.js';
import { planLaunch } from './python/launch.js';
import type { Launch } from './python/process.js';
import { PythonRuntime } from './python/runtime.js';
import type { UserModule } from './user-module.js';

/** The key of the functions file. The key of a plugin is the name of its section. */
export const FUNCTIONS = 'functions';

interface LoadedModule {
  module: UserModule;
  /** The real path of its file, or its dotted name. */
  origin: string;
  /** Undefined for Python, whose process has the `srv` objects. */
  srvs?: SrvCache;
}

/**
 * The modules that one reading of the configuration uses. It shares those of the previous set whose files have not
 * changed, and has no effect on them before `activate`.
 */
export class ModuleSet {
  readonly #modules = new Map<string, RefCounted<LoadedModule>>();
  readonly #launch: Launch;
  #previous: ModuleSet | undefined;
  /** The process of the previous set, once one of its modules is kept. */
  #keptPython: RefCounted<PythonRuntime> | undefined;
  /** Takes every module that is not kept, so that one which fails to load cannot harm the running code. */
  #newPython: RefCounted<PythonRuntime> | undefined;
  #functionsAreNew = false;

  constructor(
    private readonly configuration: Configuration,
    private readonly host: FunctionHost,
    previous?: ModuleSet,
  ) {
    this.#launch = planLaunch(configuration, host);
    this.#previous = previous;
  }

  get functionsAreNew(): boolean {
    return this.#functionsAreNew;
  }

  /** Each key is loaded once, and `FUNCTIONS` first. Without a file, `name` may still be that of a Python module. */
  async load(key: string, name: string, file: string | undefined): Promise<UserModule | undefined> {
    if (this.#modules.has(key)) return this.#modules.get(key)?.value.module;
    const origin = file ? realpathSync(file) : name;
    const kept = this.#keep(key, origin);
    const loaded = kept ?? (await this.#loadAnew(name, file, origin));
    if (!loaded) return undefined;
    this.#modules.set(key, loaded);
    if (key === FUNCTIONS) this.#functionsAreNew = !kept;
    return loaded.value.module;
  }

  /** Shows the kept modules this configuration, and brings all Python together in one process. */
  async activate(): Promise<void> {
    this.#previous = undefined;
    const [kept, added] = [this.#keptPython, this.#newPython];
    if (kept) {
      this.#newPython = undefined;
      // The new process ends first, as its modules may hold a port or a device that they are about to open again.
      await added?.release();
      kept.value.configure(this.#launch);
      if (added) await kept.value.takeOver(added.value);
    }
    for (const { value } of this.#modules.values()) value.srvs?.configure(this.configuration, this.host);
  }

  async close(): Promise<void> {
    const owned = [this.#keptPython, this.#newPython, ...this.#modules.values()];
    this.#previous = undefined;
    this.#keptPython = undefined;
    this.#newPython = undefined;
    this.#modules.clear();
    await Promise.all(owned.map((resource) => resource?.release()));
  }

  #keep(key: string, origin: string): RefCounted<LoadedModule> | undefined {
    const previous = this.#previous;
    if (!previous) return undefined;
    const loaded = previous.#modules.get(key);
    if (loaded?.value.origin !== origin || loaded.value.module.sources.haveChanged()) return undefined;
    if (loaded.value.srvs) return loaded.retain();

    // Only the end of the process ends the threads and tasks of replaced functions, so plugins go with them.
    const sameFunctions = key === FUNCTIONS || this.#pythonFunctions() === previous.#pythonFunctions();
    if (!sameFunctions || previous.#launch.interpreter !== this.#launch.interpreter) return undefined;
    this.#keptPython ??= (previous.#keptPython ?? previous.#newPython)?.retain();
    return loaded.retain();
  }

  #pythonFunctions(): LoadedModule | undefined {
    const functions = this.#modules.get(FUNCTIONS)?.value;
    return functions?.srvs ? undefined : functions;
  }

  async #loadAnew(
    name: string,
    file: string | undefined,
    origin: string,
  ): Promise<RefCounted<LoadedModule> | undefined> {
    const unload = ({ module }: LoadedModule): void => module.unload?.();
    if (file && !file.endsWith('.py')) {
      const srvs = new SrvCache(this.configuration, this.host);
      const module = await loadJavaScript(file, (logName) => srvs.get(logName));
      return new RefCounted<LoadedModule>({ module, origin, srvs }, unload);
    }
    if (!file && !isDottedName(name)) return undefined;
    this.#newPython ??= new RefCounted(new PythonRuntime(this.#launch), (python) => python.close());
    const python = this.#newPython.value;
    const module = await (file ? python.loadFile(file) : python.loadNamed(name));
    return module && new RefCounted({ module, origin }, unload);
  }
}
