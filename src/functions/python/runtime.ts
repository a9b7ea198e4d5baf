import { readFileSync } from 'node:fs';
import { formatDuration } from '../../base/units.js';
import type { Section } from '../../config/section.js';
import { type Data, RESERVED_NAMES } from '../../message/data.js';
import type { ServiceDefinition } from '../../service/contract.js';
import { RETURNED } from '../../service/job.js';
import { Rejected, Unavailable } from '../../service/outcome.js';
import { readTextFile } from '../../text/encoding.js';
import type { ObjectOwner } from '../../text/owner.js';
import { fromStored, type Stored, toStored } from '../../text/stored.js';
import { type Dict, dictOf } from '../../text/value.js';
import type { FunctionResult, Slot, UserFunctions } from '../contract.js';
import { fieldsFor } from '../fields.js';
import { definePlugin, type PluginCall } from '../plugin.js';
import { digestOf, SourceFiles } from '../source-files.js';
import type { StateText } from '../state.js';
import type { Survey } from '../survey.js';
import { UserCodeError, type UserModule } from '../user-module.js';
import type { Launch } from './process.js';
import type { ModuleSource } from './protocol.js';
import { PythonError, Supervisor } from './supervisor.js';

/** A thread cannot be stopped, so a plugin call that runs this long past its time-out takes the process with it. */
const HUNG_PLUGIN_MS = 60_000;
/** The same where the section sets no `timeout`, as mqttwarn lets a slow call run to its end. */
const SLOW_PLUGIN_MS = 600_000;

interface PluginLimits {
  takesTurns: boolean;
  hungAfter: number;
}

/** Numbers are unique across processes, so that a module can move from one to another. */
let lastModule = 0;

/** The user's Python modules, all in one process. */
export class PythonRuntime {
  readonly #supervisor: Supervisor;
  readonly #modules = new Set<PythonModule>();

  constructor(private readonly launch: Launch) {
    this.#supervisor = new Supervisor(launch);
  }

  loadFile(file: string): Promise<UserModule | undefined> {
    return this.#load({ file, digest: digestOf(file) ?? null, code: sourceOf(file).toString('base64') });
  }

  /** Undefined if Python has no module of this dotted name. */
  loadNamed(name: string): Promise<UserModule | undefined> {
    return this.#load({ name });
  }

  /** Switches to the settings of a reload. From now on, an import runs a file anew if that has changed. */
  configure(launch: Launch): void {
    this.#supervisor.configure(launch);
  }

  /** Loads the modules of a runtime that has been closed, and sends their calls here. */
  async takeOver(other: PythonRuntime): Promise<void> {
    for (const module of other.#modules) module.supervisor = this.#supervisor;
    await this.#supervisor.takeOver(other.#supervisor);
  }

  close(): Promise<void> {
    return this.#supervisor.close();
  }

  async #load(source: ModuleSource): Promise<UserModule | undefined> {
    const module = ++lastModule;
    const sources = new SourceFiles();
    try {
      const { names, file, survey } = await this.#supervisor.load({ op: 'load', module, source }, sources);
      const hiddenNames = file?.endsWith('.py') ? hiddenNamesIn(file) : [];
      const loaded = new PythonModule(this.#supervisor, module, sources, names, survey, hiddenNames);
      this.#modules.add(loaded);
      return loaded;
    } catch (error) {
      if (!(error instanceof PythonError) || !error.raised.missing) throw error;
      const { missing } = error.raised;
      if ('name' in source && `${source.name}.`.startsWith(`${missing}.`)) return undefined;
      const fix = missing.startsWith('mqttwarn.')
        ? `of mqttwarn, only core, model, util, context and configuration are provided; install it for ${this.launch.interpreter}`
        : `install it for ${this.launch.interpreter}, or name another interpreter with python = … in [defaults]`;
      throw new UserCodeError(error.problem, error.place, fix);
    }
  }
}

/** Python reads UTF-8, and what a file declares. Anything else is recoded, as the configuration would be. */
function sourceOf(file: string): Buffer {
  const text = readTextFile(file);
  return /^(.*\n)?[ \t]*#.*coding[:=][ \t]*(?!utf-?8)\w/i.test(text) ? readFileSync(file) : Buffer.from(text);
}

/** `data` must be a plain `dict`, which hides nothing. So it has a hidden name only if the file mentions that. */
function hiddenNamesIn(file: string): string[] {
  const mentioned = new Set(readTextFile(file).match(/(?<=['"{])_\w+/g));
  return RESERVED_NAMES.filter((name) => mentioned.has(name));
}

class PythonModule implements UserModule, UserFunctions {
  readonly functions: UserFunctions = this;
  readonly isSequential = true;

  constructor(
    public supervisor: Supervisor,
    private readonly module: number,
    readonly sources: SourceFiles,
    readonly names: readonly string[],
    readonly survey: Survey,
    private readonly hiddenNames: readonly string[],
  ) {}

  usesState(_slot: Slot | 'task', name: string): boolean {
    return this.survey.stateful.includes(name);
  }

  async call(slot: Slot, name: string, data: Data, section: string, state?: StateText): Promise<FunctionResult> {
    const { message } = data;
    const { topic } = message;
    const given: Record<string, Stored> =
      slot === 'filter'
        ? { topic, payload: message.text, section }
        : { topic, data: toStored(this.#withHidden(fieldsFor(slot, data), data)) };
    const request = { op: 'function', module: this.module, slot, name, arguments: given, state } as const;
    const { value, changed, state: left } = await this.supervisor.request(request);
    return {
      value: fromStored(value),
      changed: changed?.length ? dictOf(changed.map(([key, item]) => [key, fromStored(item)])) : undefined,
      state: left,
    };
  }

  readonly owner: ObjectOwner = ({ name, operands, named = {} }) =>
    this.supervisor.request({
      op: 'operate',
      module: this.module,
      name,
      operands: toStored(operands),
      named: toStored(named),
    });

  async runTask(name: string, state?: StateText): Promise<StateText | undefined> {
    return (await this.supervisor.request({ op: 'task', module: this.module, name, state })) ?? undefined;
  }

  asService(section: Section): ServiceDefinition | undefined {
    if (!this.names.includes('plugin')) return undefined;
    const ownOptions = this.survey.words;
    const has = (name: string): boolean => section.options.has(name) && !ownOptions.includes(name);
    const limits = { takesTurns: !has('concurrency'), hungAfter: has('timeout') ? HUNG_PLUGIN_MS : SLOW_PLUGIN_MS };
    return definePlugin(section, (call) => this.#runPlugin(call, limits), { ownOptions, isPython: true });
  }

  unload(): void {
    this.supervisor.unload(this.module);
  }

  async #runPlugin(
    { item: attributes, data, logName, signal }: PluginCall,
    { takesTurns, hungAfter }: PluginLimits,
  ): Promise<boolean> {
    const { [RETURNED]: _returned, ...fields } = data.fields();
    const item = toStored({ ...attributes, data: this.#withHidden(fields, data) });
    let timer: NodeJS.Timeout | undefined;
    const watch = (): void => {
      const reason = `the plugin of ${attributes.service} ran ${formatDuration(hungAfter)} past its time-out`;
      timer = setTimeout(() => this.supervisor.replace(reason), hungAfter).unref();
    };
    signal.addEventListener('abort', watch);
    try {
      return await this.supervisor.request({ op: 'plugin', module: this.module, item, logName, takesTurns });
    } catch (error) {
      if (!(error instanceof PythonError)) throw error;
      throw error.raised.whileLoading ? new Unavailable(error.message) : new Rejected(error.message);
    } finally {
      signal.removeEventListener('abort', watch);
      clearTimeout(timer);
    }
  }

  #withHidden(fields: Dict, data: Data): Dict {
    for (const name of this.hiddenNames) {
      const value = data.get(name);
      if (value !== undefined) fields[name] = value;
    }
    return fields;
  }
}
