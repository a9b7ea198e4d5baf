import { isUtf8 } from 'node:buffer';
import type { Settings } from '../config/settings.js';
import type { Delivery } from '../message/delivery.js';
import { Message } from '../message/message.js';
import type { RuleSet } from '../rules/compile/rule-set.js';
import { deliveriesOf, type Trace } from '../rules/trace.js';
import type { TargetDirectory } from '../service/target.js';
import { type NearPattern, nearestPatterns } from './nearest.js';
import { describeTrace, type TraceReport } from './report.js';
import { type Sample, Simulation } from './simulation.js';

/** Ends the look ahead for a rule whose timers go on for ever without sending. */
const MAX_ROUNDS = 100;

/** What a trial needs of a loaded setup. */
export interface Subject {
  configuration: { settings: Settings };
  rules: RuleSet;
  targets: TargetDirectory;
}

export interface Explanation {
  topic: string;
  /** Why no rule gets to see the message, if so. */
  ignored?: string | undefined;
  /** Why a payload that looks like JSON may not have the fields that were meant. */
  note?: string | undefined;
  /** The topics of the earlier messages that no rule got. */
  unusedGiven: string[];
  /** The rules that keep the message for `last()` and `age()`. */
  keptBy: string[];
  /** Each rule that matches or that the message makes evaluate an alert again, in file order. */
  rules: TraceReport[];
  /** If no other message came: what each rule's window would do, and its first send. `after` is in milliseconds. */
  later: (TraceReport & { after: number })[];
  /** Given only if no rule matches. */
  nearest: NearPattern[];
}

/** Why the daemon would not hand a message to the rules. */
export function reasonToIgnore(
  { topic, payload, retain }: Sample,
  { configuration, rules }: Subject,
): string | undefined {
  const { settings } = configuration;
  const isSkipped = retain && settings.skipretained && !rules.match(topic).some(({ isListener }) => isListener);
  if (isSkipped) return 'it is retained, and skipretained is on';
  return Buffer.byteLength(payload) > settings.max_payload ? 'it is larger than max_payload' : undefined;
}

function noteOnPayload({ topic, payload }: Sample): string | undefined {
  const { text, json } = new Message(topic, payload, 0);
  if (json !== undefined)
    return isUtf8(Buffer.from(payload)) ? undefined : 'The payload is not UTF-8, so it is read as Windows-1252.';
  if (/^(?:ÿþ|þÿ\0|\0)?\{\0/.test(text)) return 'The payload is UTF-16, so it has no fields. JSON must be UTF-8.';
  if (!/^\s*(?:['`]+\w*\s*|(?:#|\/\/).*\n\s*)?\{/.test(text)) return undefined;
  return 'The payload is not valid JSON, so it has no fields. Check its double quotes, commas and comments.';
}

/** One message through an engine of its own, which has had only the messages that `prepare` is given. */
export class Trial {
  readonly simulation: Simulation;
  #traces: Trace[] = [];
  readonly #unusedGiven: string[] = [];
  /** The rules whose timers are of interest. */
  readonly #watched: Set<string>;

  constructor(
    private readonly subject: Subject,
    private readonly sample: Sample,
    now: number,
  ) {
    this.#watched = new Set(subject.rules.match(sample.topic).map(({ rule }) => rule));
    this.simulation = new Simulation(this.#rules, now);
  }

  /** Feeds in earlier messages, and discards what they send. */
  async prepare(given: readonly Sample[]): Promise<void> {
    for (const sample of given) {
      if (reasonToIgnore(sample, this.subject) || this.subject.rules.match(sample.topic).length === 0) {
        this.#unusedGiven.push(sample.topic);
      } else await this.simulation.publish(sample);
    }
    this.simulation.takeTraces();
  }

  /** Resolves with the deliveries that the message causes at once. */
  async publish(): Promise<Delivery[]> {
    if (!reasonToIgnore(this.sample, this.subject)) await this.simulation.publish(this.sample);
    this.#traces = this.simulation.takeTraces();
    return deliveriesOf(this.#traces);
  }

  /** Call it after `publish`. It moves the clock on, to see what comes later. */
  async explain(): Promise<Explanation> {
    const { rules, targets } = this.subject;
    const { topic } = this.sample;
    const ignored = reasonToIgnore(this.sample, this.subject);
    const nearest = this.#watched.size === 0 ? nearestPatterns(rules, topic) : [];
    const start = this.simulation.clock.time;
    const later = ignored ? [] : await this.#lookAhead();
    return {
      topic,
      ignored,
      note: noteOnPayload(this.sample),
      unusedGiven: this.#unusedGiven,
      keptBy: rules.match(topic).flatMap(({ rule, isListener }) => (isListener ? rule : [])),
      rules: this.#traces.map((trace) => describeTrace(trace, targets)),
      later: later.map((trace) => ({ ...describeTrace(trace, targets), after: trace.time - start })),
      nearest,
    };
  }

  /** Nothing is ever down here, so the clock of silences needs no heartbeat. */
  get #rules(): RuleSet {
    const { rules } = this.subject;
    const pipelines = rules.pipelines.filter(({ rule }) => this.#watched.has(rule));
    return { ...rules, pipelines, shortestSilence: Number.POSITIVE_INFINITY };
  }

  async #lookAhead(): Promise<Trace[]> {
    const { simulation } = this;
    const found: Trace[] = [];
    const inWindow = this.#traces.filter(({ drops }) => drops.some(({ reason }) => reason === 'window'));
    const openWindows = new Set(inWindow.map(({ rule }) => rule));
    for (let round = 0; round < MAX_ROUNDS && Number.isFinite(simulation.engine.nextDue); round++) {
      await simulation.wait(Math.max(simulation.engine.nextDue - simulation.clock.time, 0));
      const watchedBefore = this.#watched.size;
      for (const trace of simulation.takeTraces()) {
        const closesWindow = openWindows.delete(trace.rule);
        const isFirstSend = trace.sent.length > 0 && this.#watched.delete(trace.rule);
        if (closesWindow || isFirstSend) found.push(trace);
      }
      if (this.#watched.size < watchedBefore) simulation.load(this.#rules);
    }
    return found;
  }
}

/**
 * Says what the rules would do with a message. It leaves any live engine alone and sends nothing, but the user's
 * functions do run, with the `srv` that they were loaded with.
 */
export async function explain(subject: Subject, sample: Sample, now: number = Date.now()): Promise<Explanation> {
  const trial = new Trial(subject, sample, now);
  await trial.publish();
  return trial.explain();
}
