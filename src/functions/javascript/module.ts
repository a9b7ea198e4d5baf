import type { Awaitable } from '../../base/async.js';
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
import type { Item, PluginFunction, Srv } from '../types.js';
import { CALL_LIMIT_MS, LOAD_LIMIT_MS, type UserModule } from '../user-module.js';
import { toUserCodeError } from './errors.js';
import { type Exports, importAfresh } from './import.js';
import { readResult } from './result.js';
import { toJavaScript, toMessageData } from './values.js';

type SrvFactory = (logName: string) => Srv;

export async function loadJavaScript(file: string, srvFor: SrvFactory): Promise<UserModule> {
  const sources = new SourceFiles();
  const exports = await withinLimit(importAfresh(file, sources), LOAD_LIMIT_MS);
  return {
    functions: new JavaScriptFunctions(exports, srvFor),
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

  constructor(exports: Exports, srvFor: SrvFactory) {
    this.names = Object.keys(exports).filter((name) => typeof exports[name] === 'function');
    this.#exports = exports;
    this.#srv = srvFor('mqttwarn.context');
    this.#cronSrv = srvFor('mqttwarn.cron');
  }

  call(slot: Slot, name: string, data: Data, section: string): Awaitable<FunctionResult> {
    const { message } = data;
    if (slot === 'filter') {
      const args = [message.topic, message.text, section, this.#srv];
      return settle(this.#bind(name, args), (result) => ({ value: Boolean(result) }));
    }
    const fields = fieldsFor(slot, data);
    const copy = toMessageData(fields, data);
    const args = slot === 'alldata' || slot === 'targets' ? [message.topic, copy, this.#srv] : [copy, this.#srv];
    return settle(this.#bind(name, args), (result) => readResult(result, copy, fields));
  }

  async runTask(name: string): Promise<void> {
    try {
      await this.#bind(name, [this.#cronSrv])();
    } catch (error) {
      throw toUserCodeError(error);
    }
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
