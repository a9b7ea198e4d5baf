// Runs one rule test, and finds where it differs from what was expected.
import type { Delivery } from '../message/delivery.js';
import { deliveriesOf, type Trace } from '../rules/trace.js';
import type { TargetDirectory } from '../service/target.js';
import { str } from '../text/print.js';
import { reasonToIgnore, type Subject } from './explain.js';
import { Follower, RepublishLoop } from './follow.js';
import { describeDelivery, describeRecalled } from './report.js';
import { type Sample, Simulation } from './simulation.js';
import type { ExpectedDelivery, RuleTest } from './test-file.js';

/** Noon on a Monday, so that a test gives the same result whenever it runs. */
const USUAL_START = '2025-01-06T12:00';

/** A delivery in the words of a test. */
type Actual = Omit<ExpectedDelivery, 'contains'> & { refusal?: string | undefined };

export interface TestFailure {
  line: number;
  problem: string;
  /** Position by position. */
  comparison: { expected?: ExpectedDelivery | undefined; actual?: Actual | undefined; agree: boolean }[];
  /** What else the rules did since the last `expect`, which may say why. */
  notes: string[];
}

export interface TestResult {
  name: string;
  line: number;
  failure?: TestFailure | undefined;
}

/** Two editors may store the same accented letter differently, and no report could show that. */
function same(a: unknown, b: unknown): boolean {
  return typeof a === 'string' && typeof b === 'string' ? a.normalize() === b.normalize() : a === b;
}

function agrees(expected: ExpectedDelivery, actual: Actual, targetNames: string[]): boolean {
  const { target, contains, data = {}, ...plain } = expected;
  return (
    actual.refusal === undefined &&
    (target === undefined || targetNames.includes(target)) &&
    (contains === undefined || (actual.message ?? '').normalize().includes(contains.normalize())) &&
    Object.entries(data).every(([name, value]) => same(actual.data?.[name], value)) &&
    Object.entries(plain).every(([name, value]) => same(actual[name as keyof typeof plain], value))
  );
}

function compareOne(
  expected: ExpectedDelivery | undefined,
  delivery: Delivery | undefined,
  targets: TargetDirectory,
): TestFailure['comparison'][number] {
  if (!delivery) return { expected, agree: false };
  const { kind, isFallback, ...described } = describeDelivery(delivery, 'message', targets);
  const fields = Object.keys(expected?.data ?? {}).flatMap((name) => {
    const value = delivery.data.get(name);
    return value === undefined ? [] : [[name, str(value)]];
  });
  const actual = { ...described, rule: delivery.rule, data: Object.fromEntries(fields) };
  const service = targets.all.find(({ id }) => id === delivery.target)?.service.name ?? '';
  return { expected, actual, agree: expected !== undefined && agrees(expected, actual, [actual.target, service]) };
}

function notesOn(traces: readonly Trace[]): string[] {
  const notes = traces.flatMap(({ rule, recalled, drops, warnings }) => {
    const reasons = drops.map(({ reason, why }) => `${reason}: ${why}`);
    const values = recalled
      .map(describeRecalled)
      .map(({ source, value }) => `${source} is ${value ?? 'unknown'}`)
      .filter((text) => !reasons.some((reason) => reason.includes(text)));
    return [...values, ...warnings, ...reasons].map((note) => `[${rule}] ${note}`);
  });
  return [...new Set(notes)];
}

/** One test on an engine of its own. */
export class TestRun {
  readonly simulation: Simulation;
  readonly follower: Follower;
  readonly #notes: string[] = [];

  constructor(
    private readonly subject: Subject,
    private readonly test: RuleTest,
  ) {
    this.simulation = new Simulation(subject.rules, Date.parse(test.start ?? USUAL_START));
    this.follower = new Follower(subject, (note) => test.follow && this.#notes.push(note));
    this.simulation.activity.watch((trace) => this.follower.addTrace(trace));
  }

  async run(): Promise<TestResult> {
    const { name, line } = this.test;
    return { name, line, failure: await this.#firstFailure() };
  }

  async #firstFailure(): Promise<TestFailure | undefined> {
    const { steps } = this.test;
    for (const step of steps) {
      const { expect, line } = step;
      try {
        await this.#act(step);
      } catch (error) {
        if (!(error instanceof RepublishLoop)) throw error;
        return { line, problem: error.message, comparison: [], notes: [] };
      }
      const failure = expect && this.#check(expect, line, 'the deliveries are not the expected ones');
      if (failure) return failure;
    }
    return this.#check([], steps.at(-1)?.line ?? 0, 'more was delivered after the last expect');
  }

  async #act({ publish, payload = '', retain, wait, restart }: RuleTest['steps'][number]): Promise<void> {
    const follow = (): Promise<void> => this.follower.follow((sample) => this.#republish(sample));
    if (publish !== undefined) {
      await this.#publish({ topic: publish, payload, retain });
      await follow();
    }
    if (wait !== undefined) await this.simulation.wait(wait, follow);
    if (restart !== undefined) {
      await this.simulation.restart(restart);
      await this.simulation.wait(0, follow);
    }
  }

  async #republish(sample: Sample): Promise<void> {
    if (this.test.follow) await this.#publish(sample);
    else this.#notes.push(`the rules get the message that was republished to ${sample.topic} only with follow: true`);
  }

  async #publish(sample: Sample): Promise<void> {
    const { rules } = this.subject;
    const unmatched = rules.match(sample.topic).length === 0 ? 'no rule matches it' : undefined;
    const ignored = reasonToIgnore(sample, this.subject) ?? unmatched;
    if (ignored) this.#notes.push(`the message on ${sample.topic} is ignored: ${ignored}`);
    else await this.simulation.publish(sample);
  }

  #check(expected: readonly ExpectedDelivery[], line: number, problem: string): TestFailure | undefined {
    const traces = this.simulation.takeTraces();
    const notes = [...new Set(this.#notes.splice(0)), ...notesOn(traces)];
    const deliveries = deliveriesOf(traces);
    const comparison = Array.from({ length: Math.max(expected.length, deliveries.length) }, (_, at) =>
      compareOne(expected[at], deliveries[at], this.subject.targets),
    );
    return comparison.every(({ agree }) => agree) ? undefined : { line, problem, comparison, notes };
  }
}
