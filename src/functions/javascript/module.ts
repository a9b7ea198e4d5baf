import { type Awaitable, andThen } from '../../base/async.js';
import { formatDuration } from '../../base/units.js';
import type { Section } from '../../config/section.js';
import type { Data } from '../../message/data.js';
import type { ServiceDefinition } from '../../service/contract.js';
import { Rejected, Unavailable } from '../../service/outcome.js';
import { isDict } from '../../text/value.js';
import type { FunctionResult, Slot, UserFunctions } from '../contract.js';
import { fieldsFor } from '../fields.js';
import { definePlugin } from '../plugin.js';
import { SourceFiles } from '../source-files.js';
import type { StateText } from '../state.js';
import type { Item, PluginFunction, Srv } from '../types.js';
import { CALL_LIMIT_MS, LOAD_LIMIT_MS, type UserModule } from '../user-module.js';
import { toUserCodeError } from './errors.js';
import { type Exports, importAfresh } from './import.js';
import { readResult } from './result.js';
import { stateOf, withoutState, withState } from './state.js';
import { StateUse } from './state-use.js';
import { toJavaScript, toMessageData } from './values.js';

type SrvFactory = (logName: string) => Srv;

const SRV_POSITIONS: Record<Slot | 'task', number> = {
  filter: 3,
  datamap: 1,
  alldata: 2,
  text: 1,
  targets: 2,
  task: 0,
};

export async function loadJavaScript(file: string, srvFor: SrvFactory): Promise<UserModule> {
  const sources = new SourceFiles();
  const exports = await withinLimit(importAfresh(file, sources), LOAD_LIMIT_MS);
  return {
    functions: new JavaScriptFunctions(exports, srvFor, sources),
    sources,
    asService: (section) => {
      const plugin = [exports.plugin, exports.default].find((value) => typeof value === 'function');
      const definition = [exports.default, ...Object.values(exports)].find(isServiceDefinition);
      return definition ?? (plugin && pluginService(plugin as PluginFunction, section, srvFor));
    },
  };
}

class JavaScriptFunctions implements UserFunctions {
  readonly names: readonly string[];
  readonly #exports: Exports;
  readonly #srv: Srv;
  readonly #cronSrv: Srv;
  readonly #sources: SourceFiles;
  #stateUse: StateUse | undefined;

  constructor(exports: Exports, srvFor: SrvFactory, sources: SourceFiles) {
    this.names = Object.keys(exports).filter((name) => typeof exports[name] === 'function');
    this.#exports = exports;
    this.#srv = withoutState(srvFor('mqttwarn.context'));
    this.#cronSrv = withoutState(srvFor('mqttwarn.cron'));
    this.#sources = sources;
  }

  usesState(slot: Slot | 'task', name: string): boolean {
    this.#stateUse ??= new StateUse(this.#sources.readCode());
    return this.#stateUse.isUsedBy(name, String(this.#exports[name]), SRV_POSITIONS[slot]);
  }

  call(slot: Slot, name: string, data: Data, section: string, state?: StateText): Awaitable<FunctionResult> {
    if (state === undefined) return this.#call(slot, name, data, section, this.#srv);
    const srv = withState(this.#srv, state);
    return andThen(this.#call(slot, name, data, section, srv), (result) => ({ ...result, state: stateOf(srv) }));
  }

  async runTask(name: string, state?: StateText): Promise<StateText | undefined> {
    const srv = state === undefined ? this.#cronSrv : withState(this.#cronSrv, state);
    try {
      await this.#bind(name, [srv])();
    } catch (error) {
      throw toUserCodeError(error);
    }
    return state === undefined ? undefined : stateOf(srv);
  }

  #call(slot: Slot, name: string, data: Data, section: string, srv: Srv): Awaitable<FunctionResult> {
    const { message } = data;
    if (slot === 'filter') {
      const args = [message.topic, message.text, section, srv];
      return settle(this.#bind(name, args), (result) => ({ value: Boolean(result) }));
    }
    const fields = fieldsFor(slot, data);
    const copy = toMessageData(fields, data);
    const args = slot === 'alldata' || slot === 'targets' ? [message.topic, copy, srv] : [copy, srv];
    return settle(this.#bind(name, args), (result) => readResult(result, copy, fields));
  }

  #bind(name: string, args: unknown[]): () => unknown {
    return () => (this.#exports[name] as (...args: unknown[]) => unknown)(...args);
  }
}

/** Runs the user's function, and stays synchronous if that is. */
function settle<T>(run: () => unknown, finish: (result: unknown) => T): Awaitable<T> {
  const fail = (error: unknown): never => {
    throw toUserCodeError(error);
  };
  try {
    const result = run();
    return isThenable(result) ? withinLimit(result, CALL_LIMIT_MS).then(finish).catch(fail) : finish(result);
  } catch (error) {
    return fail(error);
  }
}

function withinLimit<T>(work: PromiseLike<T>, limit: number): Promise<T> {
  let timer: NodeJS.Timeout;
  return new Promise<T>((resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`it took longer than ${formatDuration(limit)}`)), limit);
    work.then(resolve, reject);
  }).finally(() => clearTimeout(timer));
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === 'object' && value !== null && 'then' in value && typeof value.then === 'function';
}

function isServiceDefinition(value: unknown): value is ServiceDefinition {
  return isDict(value) && typeof value.open === 'function' && 'options' in value && 'address' in value;
}

function pluginService(plugin: PluginFunction, section: Section, srvFor: SrvFactory): ServiceDefinition {
  let srv: Srv | undefined;
  return definePlugin(section, async ({ item: attributes, data, logName }) => {
    srv ??= srvFor(logName);
    const item = toJavaScript(attributes) as Item & Exports;
    item.data = toMessageData(data.fields(), data);
    Object.defineProperty(item, 'get', { value: (name: string, fallback?: unknown) => item[name] ?? fallback });
    try {
      return await plugin(srv, item);
    } catch (error) {
      throw error instanceof Unavailable ? error : new Rejected(toUserCodeError(error).message);
    }
  });
}
