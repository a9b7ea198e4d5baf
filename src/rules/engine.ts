import { type Alert, firingAlerts } from '../alerts/alert.js';
import { Hearing } from '../alerts/hearing.js';
import { MUTES, type Mute } from '../alerts/mutes.js';
import { type Awaitable, andThen } from '../base/async.js';
import type { Clock } from '../base/clock.js';
import type { Logger } from '../base/logger.js';
import { Repeats } from '../base/repeats.js';
import type { FailoverEvent } from '../base/reporter.js';
import type { Receipt } from '../journal/receipt.js';
import { Data } from '../message/data.js';
import { Message } from '../message/message.js';
import type { State } from '../state/state.js';
import { assignTables, newListeners, reviseRecords } from './adopt.js';
import type { RuleSet } from './compile/rule-set.js';
import type { CrashGuard } from './crash-guard.js';
import type { Outbox, Run } from './run.js';
import { type RuleActivity, Runner } from './runner.js';
import { Drop, isStateful, type Pipeline, pipelineId, RuleItem, shadowOf } from './step.js';
import { Timers } from './timers.js';

const REPEATED_WARNING_MS = 60_000;

export interface EngineParts {
  state: State;
  outbox: Outbox;
  activity: RuleActivity;
  log: Logger;
  clock: Clock;
  guard?: CrashGuard | undefined;
  /** True if the state is a group's. */
  isShared?: boolean | undefined;
}

/** How a message that has waited in the inbox differs from one that has just arrived. */
export interface Handling {
  /** The id of the only pipeline that gets it, past any earlier `stop`. */
  pipeline?: string | undefined;
  /** True if a function has sent it, so that it goes past the rule's topic and filter. */
  isSent?: boolean | undefined;
  /** Set if newer messages may have been handled: how old it is. It changes no alert that has had a newer one. */
  lateSince?: number | undefined;
}

/**
 * Turns messages and timers into changes of state and deliveries. The daemon, a group's owner, `try` and `test` differ
 * only in the parts that they pass in.
 */
export class Engine {
  /** The rules that get a retained message although it has been seen before. To be cleared once they have. */
  readonly replayTo = new Set<string>();
  readonly #state: State;
  readonly #clock: Clock;
  readonly #runner: Runner;
  readonly #timers: Timers;
  #rules: RuleSet | undefined;
  #areTimersRunning = true;
  #isStopped = false;
  /** What functions have sent to rules and is still under way. The messages that caused it are not safe before it. */
  #sending: Promise<void> | undefined;

  constructor({ state, outbox, activity, log, clock, guard, isShared = false }: EngineParts) {
    const hearing = new Hearing(state, clock);
    const context = {
      log,
      repeats: new Repeats(REPEATED_WARNING_MS),
      state,
      hearing,
      outbox,
      guard,
      isShared,
      rotations: new Map(),
      runningTasks: new Set<string>(),
    };
    this.#state = state;
    this.#clock = clock;
    this.#runner = new Runner(context, activity);
    this.#timers = new Timers(this.#runner, clock);
  }

  /** When the next timer is due, or Infinity. */
  get nextDue(): number {
    return this.#timers.nextDue;
  }

  /** Switches to these rules at once. Messages that are under way finish with the old ones. */
  load(rules: RuleSet, functionsAreNew = false): void {
    const [runner, timers] = [this.#runner, this.#timers];
    const occasion = this.#rules ? 'reload' : runner.context.isShared ? 'takeover' : 'start';
    this.#rules = rules;
    for (const rule of newListeners(rules, this.#state)) this.replayTo.add(rule);
    for (const { rule, qos, usesFunctions } of rules.patterns) {
      // At QoS 0 the broker has kept nothing but the retained messages while the daemon was off.
      if ((usesFunctions && functionsAreNew) || (qos === 0 && occasion === 'start')) this.replayTo.add(rule);
    }
    runner.context.hearing.measure(rules.shortestSilence);
    assignTables(rules, runner, timers);
    if (occasion !== 'reload') this.#state.rewind(this.#clock.now());
    if (runner.isIdle) reviseRecords(occasion, this.#clock.now(), runner, timers);
    else void this.#reviseLater(rules);
    timers.setRunning(this.#areTimersRunning);
  }

  /** Settles once all that the message causes is in the state and the outbox. */
  handle(message: Message, receipt?: Receipt, handling?: Handling): Awaitable<void> {
    // The clock may have been set back while the message waited.
    const time = Math.min(message.time, this.#clock.now());
    if (this.#state.nextDue <= time) this.#timers.fire(time);
    const runs: Run[] = [];
    const waits: Promise<void>[] = [];
    let stopsKnown: Promise<void> | undefined;
    for (const pipeline of this.#pipelinesFor(message, receipt, handling)) {
      const run = this.#runner.begin(pipeline, time, message);
      run.receipt = receipt;
      run.lateSince = handling?.lateSince;
      run.isSent = handling?.isSent ?? false;
      const earlier = pipeline.isListener ? 0 : runs.length;
      runs.push(run);
      const select = run.isSent ? pipeline.select.filter((step) => !step.isFilter) : pipeline.select;
      const unwatch = this.#runner.context.guard?.watchRule(run, message);
      const admitted = andThen(stopsKnown, () => admit(run, message, runs, earlier));
      const selected = this.#runner.advance(run, select, admitted);
      if (pipeline.stops && selected) stopsKnown = selected;
      const done = this.#runner.commit(run, this.#runner.advance(run, pipeline.act, selected));
      unwatch?.();
      if (done) waits.push(done);
    }
    if (waits.length === 0 && !(this.#sending && receipt)) return undefined;
    if (receipt) receipt.work = { journal: this.#state.journal, rules: runs };
    return Promise.all(waits).then(() => {
      if (!this.#sending || !receipt) return undefined;
      receipt.hold();
      return this.#sending;
    });
  }

  /** Sends a message through one rule, past its topic and filter. */
  sendTo(rule: string, message: Message): Awaitable<void> {
    const sent = this.handle(message, undefined, { pipeline: rule, isSent: true });
    this.#state.journal.changed();
    if (!sent) return undefined;
    const all: Promise<void> = Promise.all([this.#sending, sent]).then(() => {
      if (this.#sending === all) this.#sending = undefined;
    });
    this.#sending = all;
    return all;
  }

  raise(event: FailoverEvent, text: string): void {
    const failover = this.#rules?.failover;
    if (!failover?.events.includes(event)) return;
    void this.handle(new Message(event, text, this.#clock.now()), undefined, { pipeline: failover.pipeline.rule });
  }

  /**
   * While the daemon cannot hear messages, `silent_for` and `timeout` do not count the time. From each call with false,
   * the timers of alerts wait for a while, since a message that makes them needless may be on its way.
   */
  setHearing(isHearing: boolean): void {
    this.#runner.context.hearing.set(isHearing);
    this.#state.reschedule();
    this.#timers.setRunning(this.#areTimersRunning && this.#rules !== undefined);
  }

  /** The input has learnt that its sender held messages back for so long. */
  discountHearing(milliseconds: number): void {
    this.#runner.context.hearing.discount(milliseconds);
  }

  /** While timers do not run, each message fires those that were due when it arrived. */
  runTimers(areRunning: boolean): void {
    if (areRunning === this.#areTimersRunning || this.#isStopped) return;
    this.#areTimersRunning = areRunning;
    this.#timers.setRunning(areRunning);
  }

  /** Resolves when what is under way now has finished. */
  idle(): Promise<void> {
    return this.#runner.idle();
  }

  /** Stops the timers, and lets what is under way finish. */
  stop(): Promise<void> {
    this.runTimers(false);
    this.#isStopped = true;
    this.#runner.context.hearing.beat();
    this.#runner.context.repeats.close();
    return this.idle();
  }

  /** How many alerts are firing, and the newest of them. */
  alerts(limit: number): { count: number; newest: Alert[] } {
    return firingAlerts(this.#state, limit);
  }

  /** The mutes that have not ended, by rule. */
  mutes(): Map<string, Mute> {
    return new Map([...this.#state.records<Mute>(MUTES)].filter(([, { until }]) => until > this.#clock.now()));
  }

  /** Undefined ends a mute. */
  setMute(rule: string, mute: Mute | undefined): void {
    if (mute) this.#state.set(MUTES, rule, mute);
    else this.#state.delete(MUTES, rule);
    this.#state.reschedule();
  }

  /** Runs that began with the old rules may yet write to tables that the new ones lack. */
  async #reviseLater(rules: RuleSet): Promise<void> {
    await this.idle();
    if (rules !== this.#rules) return;
    assignTables(rules, this.#runner, this.#timers);
    reviseRecords('reload', this.#clock.now(), this.#runner, this.#timers);
  }

  #pipelinesFor(message: Message, receipt: Receipt | undefined, handling: Handling | undefined): readonly Pipeline[] {
    if (handling?.pipeline !== undefined) {
      const only = this.#rules?.pipelines.find((pipeline) => pipelineId(pipeline) === handling.pipeline);
      const missing = `There is no rule [${handling.pipeline.split('\n')[0]}] to send the message on ${message.topic} to`;
      if (!only) this.#runner.context.log.warn(missing);
      return only ? [only] : [];
    }
    const { topic, audience } = message;
    const matching = this.#rules?.match(topic, audience?.share) ?? [];
    if (message.retain && this.#rules?.skipsRetained) return matching.filter(({ isListener }) => isListener);
    if (!audience?.isReplay && !audience?.isInState && !receipt?.alreadyDone.length) return matching;
    return matching.flatMap((pipeline) => {
      if (audience?.isInState && isStateful(pipeline)) return shadowOf(pipeline);
      const isOwed = !audience?.isReplay || pipeline.isListener || this.replayTo.has(pipeline.rule);
      return isOwed && !receipt?.alreadyDone.includes(pipelineId(pipeline)) ? pipeline : shadowOf(pipeline);
    });
  }
}

/** Gives a run its message, unless one of the `earlier` runs has stopped that. */
function admit(run: Run, message: Message, runs: readonly Run[], earlier: number): void {
  const stopper = earlier > 0 ? runs.find(({ selected }, index) => selected && index < earlier) : undefined;
  run.countMatch();
  if (stopper) run.drop(new Drop('stop', `[${stopper.pipeline.rule}] took the message, and has stop = True`));
  else if (!run.isRefused) run.items = [new RuleItem(new Data(message))];
}
