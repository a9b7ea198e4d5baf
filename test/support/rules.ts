// An engine on a simulated clock, with a store that outlives it.
import { onTestFinished } from 'vitest';
import { Notified } from '../../src/alerts/notified.js';
import type { Clock } from '../../src/base/clock.js';
import { parseDuration } from '../../src/base/units.js';
import type { UserFunctions } from '../../src/functions/contract.js';
import { inertHost } from '../../src/functions/contract.js';
import { createUserCode } from '../../src/functions/user-code.js';
import { Journal } from '../../src/journal/journal.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import type { Data } from '../../src/message/data.js';
import type { Delivery } from '../../src/message/delivery.js';
import { Message } from '../../src/message/message.js';
import { compileRules } from '../../src/rules/compile/rule-set.js';
import { Engine } from '../../src/rules/engine.js';
import type { Outbox } from '../../src/rules/run.js';
import { RuleActivity } from '../../src/rules/runner.js';
import { readCatalog } from '../../src/service/catalog.js';
import { loadTargets } from '../../src/setup/targets.js';
import { State } from '../../src/state/state.js';
import { readTableName } from '../../src/state/table-names.js';
import type { Value } from '../../src/text/value.js';
import { SimulatedClock } from '../../src/trial/simulation.js';
import { configure } from './configuration.js';
import { recordingLogger } from './logger.js';

/** It goes after the rules, so that their line numbers are those in the test. */
const SERVICES = `
[config:out]
module = log
targets = {'a': ['info'], 'b': ['info'], 'c': ['info']}
[config:chat]
module = log
targets = {'me': ['info']}
`;

export interface Extras {
  files?: Record<string, string>;
  /** They stand in for a functions file, so that a test decides when each returns. */
  functions?: Record<string, (data: Data) => Value | Promise<Value>>;
  /** The functions of a real file. */
  loaded?: UserFunctions;
}

function userFunctions(functions: NonNullable<Extras['functions']>): UserFunctions {
  return {
    names: Object.keys(functions),
    call(_slot, name, data) {
      const value = functions[name](data);
      return value instanceof Promise ? value.then((known) => ({ value: known })) : { value };
    },
    runTask: async (name) => void (await functions[name](undefined as never)),
  };
}

/** Compiles rules that can send to out:a, out:b, out:c and chat:me. */
export async function compile(ini: string, { files, functions, loaded }: Extras = {}) {
  const { configuration, diagnostics, messages } = configure(`${ini}\n${SERVICES}`, { files });
  const userCode = createUserCode(configuration, diagnostics, inertHost(recordingLogger()));
  const targets = await loadTargets(configuration, { catalog: readCatalog(), userCode, diagnostics });
  const rules = await compileRules(configuration, {
    targets,
    diagnostics,
    functions: loaded ?? (functions && userFunctions(functions)),
  });
  return { configuration, targets, rules, messages: messages() };
}

/** Stands in for queues whose targets take each delivery at once. */
export class RecordingOutbox implements Outbox {
  readonly deliveries: Delivery[] = [];
  /** Hears the outcomes. */
  notified: Notified | undefined;

  enqueue(delivery: Delivery) {
    if (delivery.resolves && this.notified?.owes(delivery) === 'nothing') return;
    this.deliveries.push(delivery);
    this.notified?.delivered(delivery);
  }

  /** The texts that were enqueued since the last call. */
  take() {
    return this.deliveries.splice(0).map(({ body }) => String(body));
  }
}

/** An engine on what the store holds. */
export function openEngine(
  clock: Clock,
  { store = new MemoryStore(), outbox = new RecordingOutbox(), log = recordingLogger(), isShared = false } = {},
) {
  const state = new State(new Journal(store), log);
  const activity = new RuleActivity();
  outbox.notified = new Notified(state);
  return { engine: new Engine({ state, outbox, activity, log, clock, isShared }), state, activity, store, outbox, log };
}

/** The kinds of table that the engine keeps whatever the messages are. */
const BOOKKEEPING = ['topics', 'presence', 'alert-ids'];

/** `start` is in local time. */
export async function runRules(
  ini: string,
  { start = '2025-01-06T12:00', ...extras }: Extras & { start?: string } = {},
) {
  const clock = new SimulatedClock(Date.parse(start));
  const opened = openEngine(clock);
  const { outbox } = opened;
  const span = (duration: string) => parseDuration(duration) as number;

  async function rulesOf(text: string) {
    const { rules, messages } = await compile(text, extras);
    if (messages.some((line) => line.includes(': error:'))) throw new Error(messages.join('\n'));
    return rules;
  }

  const bench = {
    // A restart replaces `engine`, `state` and `activity`.
    ...opened,
    clock,
    /** The names of the tables in which rules remember something. */
    tables: () => bench.state.tables().filter((name) => !BOOKKEEPING.includes(readTableName(name).kind)),
    /** Without a duration, it ends the mute. */
    mute(rule: string, duration?: string) {
      bench.engine.setMute(rule, duration ? { at: clock.now(), until: clock.now() + span(duration) } : undefined);
    },
    /** Returns what `handle` does. */
    publish(topic: string, payload: string | number | Buffer | object) {
      const isRaw = typeof payload === 'string' || Buffer.isBuffer(payload);
      return bench.engine.handle(new Message(topic, isRaw ? payload : JSON.stringify(payload), clock.now()));
    },
    /** Publishes each payload, and gives all that has been sent. */
    feed(topic: string, ...payloads: (string | number | object)[]) {
      for (const payload of payloads) bench.publish(topic, payload);
      return outbox.take();
    },
    async wait(duration: string) {
      await clock.advance(bench.engine, clock.now() + span(duration));
      return outbox.take();
    },
    /** The deliveries since the last call, as `target text`. */
    routed: () => outbox.deliveries.splice(0).map(({ target, body }) => `${target} ${body}`),
    reload: async (text: string) => bench.engine.load(await rulesOf(text)),
    async restart(downtime = '0', text = ini) {
      void bench.engine.stop();
      await bench.state.journal.close();
      clock.time += span(downtime);
      Object.assign(bench, openEngine(clock, opened));
      await bench.reload(text);
    },
  };
  onTestFinished(() => void bench.engine.stop());
  await bench.reload(ini);
  return bench;
}

/** A function whose calls return only when the test says so. */
export function gate() {
  const calls: { payload: string; resolve(value: Value): void; reject(error: Error): void }[] = [];
  const call = (data: Data) =>
    new Promise<Value>((resolve, reject) => calls.push({ payload: data?.message.text, resolve, reject }));
  return { calls, call };
}

/** Lets all promises that can settle do so. */
export function settled() {
  return new Promise((resolve) => setImmediate(resolve));
}
