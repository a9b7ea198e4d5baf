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
  /** Each rule that matches, in file order. */
  rules: TraceReport[];
  /** The first thing that each rule would send later if no other message came. `after` is in milliseconds. */
  later: (TraceReport & { after: number })[];
  /** Given only if no rule matches. */
  nearest: NearPattern[];
}

/** Why the daemon would not hand a message to the rules. */
export function reasonToIgnore({ payload, retain }: Sample, settings: Settings): string | undefined {
  if (retain && settings.skipretained) return 'it is retained, and skipretained is on';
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

/** One message through an engine of its own, as if it were the first that the daemon ever got. */
export class Trial {
  readonly simulation: Simulation;
  #traces: Trace[] = [];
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

  /** Resolves with the deliveries that the message causes at once. */
  async publish(): Promise<Delivery[]> {
    if (!reasonToIgnore(this.sample, this.subject.configuration.settings)) await this.simulation.publish(this.sample);
    this.#traces = this.simulation.takeTraces();
    return deliveriesOf(this.#traces);
  }

  /** Call it after `publish`. It moves the clock on, to see what comes later. */
  async explain(): Promise<Explanation> {
    const { configuration, rules, targets } = this.subject;
    const { topic } = this.sample;
    const ignored = reasonToIgnore(this.sample, configuration.settings);
    const nearest = this.#watched.size === 0 ? nearestPatterns(rules, topic) : [];
    const start = this.simulation.clock.time;
    const later = ignored ? [] : await this.#lookAhead();
    return {
      topic,
      ignored,
      note: noteOnPayload(this.sample),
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
    for (let round = 0; round < MAX_ROUNDS && Number.isFinite(simulation.engine.nextDue); round++) {
      await simulation.wait(Math.max(simulation.engine.nextDue - simulation.clock.time, 0));
      const sending = simulation.takeTraces().filter(({ sent, rule }) => sent.length > 0 && this.#watched.delete(rule));
      found.push(...sending);
      if (sending.length > 0) simulation.load(this.#rules);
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
