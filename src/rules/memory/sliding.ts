// `avg_over` and the other functions over a sliding span of time.
import { parseDuration } from '../../base/units.js';
import type { StateRecord } from '../../state/table.js';
import { TextSyntaxError } from '../../text/errors.js';
import type { CallArgument } from '../../text/expression.js';
import { float, type Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import type { Run } from '../run.js';
import type { RuleTable } from '../step.js';
import { keyedTable } from '../steps/key.js';
import { isCounted, isFloatReading, readingOf, typed } from './aggregates.js';
import type { MemoryCall, MemoryFunction } from './call.js';
import { type CounterState, stepCounter } from './counter.js';
import { append, type Chunk, type Span, type SpanReading, type Summary, summarizeSince } from './span.js';

/** Readings with times of their own may come so much later, after an outage, and still continue their key's span. */
const LONGEST_BACKLOG_MS = 7 * 86_400_000;

/** A key's span has a clock of its own, which never goes back, whatever the device's and the system's do. */
interface SlidingRecord extends Span, StateRecord {
  /** That clock at `at`. */
  clock: number;
  /** The newest time that a reading has brought, and what to add to such a time for the span's clock. */
  own?: [newest: number, shift: number] | undefined;
  counter?: CounterState | undefined;
}

type Result = (summary: Summary, newest: SpanReading) => Value | undefined;

const RESULTS: Record<string, Result> = {
  avg_over: ({ sum, count }) => float(sum / count),
  min_over: ({ min, hasFloat }) => typed(min, hasFloat),
  max_over: ({ max, hasFloat }) => typed(max, hasFloat),
  sum_over: ({ sum, hasFloat }) => typed(sum, hasFloat),
  count_over: ({ count }) => count,
  change_over: ({ first, hasFloat }, [, value]) => typed(value - first[1], hasFloat),
  increase_over: ({ rises, hasFloat }) => typed(rises, hasFloat),
  rate_over: ({ first }, [time, value]) =>
    time > first[0] ? float(((value - first[1]) * 1000) / (time - first[0])) : undefined,
};

function lengthOf({ literal, offset }: CallArgument): number {
  const length = typeof literal === 'string' || typeof literal === 'number' ? parseDuration(String(literal)) : 0;
  if (length) return length;
  throw new TextSyntaxError("the span must be a duration in quotes, such as '10m'", offset);
}

/** Moves the span's clock on to a message. False if its own time is older than one before it. */
function moveClock(record: SlidingRecord, ownTime: number | undefined, now: number): boolean {
  const byArrival = record.clock + Math.max(now - record.at, 0);
  if (ownTime === undefined) record.clock = byArrival;
  else {
    const [newest, shift] = record.own ?? [ownTime, byArrival - ownTime];
    if (ownTime < newest) return false;
    record.own = [ownTime, shift];
    record.clock = Math.max(record.clock, ownTime + shift);
  }
  record.at = now;
  return true;
}

function toReading(name: string, value: Value | undefined, record: SlidingRecord): SpanReading | undefined {
  if (name === 'count_over') return isCounted(value) ? [record.clock, 1] : undefined;
  const number = readingOf(value);
  if (number === undefined) return undefined;
  const isFloat = isFloatReading(value) ? 1 : 0;
  if (name !== 'increase_over') return [record.clock, number, isFloat];
  if (number < 0) return undefined;
  const [counter, rise] = stepCounter(record.counter, number);
  record.counter = counter;
  return [record.clock, number, isFloat, rise];
}

/** A record is forgotten well after the last of its readings has left the span. */
function expiring<R extends StateRecord>(name: string, kept: number): RuleTable<R> {
  return {
    name,
    due: ({ at }) => at + kept,
    wake(key, _, run) {
      run.forget(this, key);
      return [];
    },
  };
}

function emptyRecord({ time }: Run): SlidingRecord {
  return { at: time, clock: 0, first: 0, split: 0, next: 0, open: [] };
}

function slidingCall(draft: Draft, name: string, given: readonly CallArgument[], basis: string[]): MemoryCall {
  const [argument, span] = given as [CallArgument, CallArgument];
  const length = lengthOf(span);
  const hasOwnTimes = ['time', 'decode'].some((option) => draft.section.options.has(option));
  const kept = 2 * length + (hasOwnTimes ? LONGEST_BACKLOG_MS : 0);
  const spans = expiring<SlidingRecord>(keyedTable(draft, 'span', ...basis), kept);
  const chunks = expiring<Chunk>(keyedTable(draft, 'span-chunks', ...basis), kept);
  return {
    tables: [spans, chunks],
    evaluate(item, run, isNew) {
      const { key, data } = item;
      const place = { run, chunks, key };
      const record = run.recall(spans, key) ?? emptyRecord(run);
      const isReading = isNew && !data.message.audience?.isReplay;
      if (isReading && moveClock(record, item.ownTime, run.time)) {
        const reading = toReading(name, argument.evaluate(data, run), record);
        if (reading) append(record, reading, place);
      }
      const summary = summarizeSince(record, record.clock + Math.max(run.time - record.at, 0) - length, place);
      const newest = record.open.at(-1);
      if (newest) run.remember(spans, key, record);
      else run.forget(spans, key);
      if (summary && newest) return RESULTS[name]?.(summary, newest);
      return name === 'count_over' ? 0 : undefined;
    },
  };
}

export function slidingFunction(draft: Draft): MemoryFunction {
  return {
    usage: "value, '10m'",
    arity: [2, 2],
    compile: (site, basis) => slidingCall(draft, site.name, site.arguments, basis),
  };
}
