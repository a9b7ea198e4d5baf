// The readings of one key in a sliding span of time. They are a queue of two stacks, kept in chunks, so that a message
// reads two records and writes one, however many readings the span holds.
import type { StateRecord } from '../../state/table.js';
import type { Run } from '../run.js';
import type { RuleTable } from '../step.js';

const CHUNK_LENGTH = 32;

/** `rise` is how much a counter has risen since the reading before. */
export type SpanReading = [time: number, value: number, isFloat?: 0 | 1, rise?: number];

/** Of readings that follow each other. */
export interface Summary {
  first: SpanReading;
  count: number;
  sum: number;
  min: number;
  max: number;
  /** Of all but the first. */
  rises: number;
  hasFloat: boolean;
}

/** Keyed by the key and its number. */
export interface Chunk extends StateRecord {
  readings: SpanReading[];
  /** In the older stack: of the chunks after this one in it. */
  later?: Summary | undefined;
}

/** The chunks from `first` up to `split` are the older stack, and those from there up to `next` the newer. */
export interface Span {
  first: number;
  split: number;
  next: number;
  /** Of the newer stack. */
  newer?: Summary | undefined;
  /** The newest readings, which are in no chunk yet. */
  open: SpanReading[];
}

/** Where the chunks of one key are. */
export interface ChunkPlace {
  run: Run;
  chunks: RuleTable<Chunk>;
  key: string;
}

function summarize(readings: readonly SpanReading[]): Summary | undefined {
  const [first] = readings;
  if (!first) return undefined;
  const summary = { first, count: readings.length, sum: 0, min: first[1], max: first[1], rises: 0, hasFloat: false };
  for (const reading of readings) {
    summary.sum += reading[1];
    summary.min = Math.min(summary.min, reading[1]);
    summary.max = Math.max(summary.max, reading[1]);
    summary.hasFloat ||= reading[2] === 1;
    if (reading !== first) summary.rises += reading[3] ?? 0;
  }
  return summary;
}

function join(earlier: Summary | undefined, later: Summary | undefined): Summary | undefined {
  if (!earlier || !later) return earlier ?? later;
  return {
    first: earlier.first,
    count: earlier.count + later.count,
    sum: earlier.sum + later.sum,
    min: Math.min(earlier.min, later.min),
    max: Math.max(earlier.max, later.max),
    rises: earlier.rises + (later.first[3] ?? 0) + later.rises,
    hasFloat: earlier.hasFloat || later.hasFloat,
  };
}

/** Readings must come in order of time. */
export function append(span: Span, reading: SpanReading, { run, chunks, key }: ChunkPlace): void {
  if (span.open.length === CHUNK_LENGTH) {
    run.remember(chunks, `${key}\n${span.next++}`, { at: run.time, readings: span.open });
    span.newer = join(span.newer, summarize(span.open));
    span.open = [];
  }
  span.open.push(reading);
}

/** Makes the newer stack the older one. This is the only time that a chunk is written again. */
function turnOver(span: Span, { run, chunks, key }: ChunkPlace): void {
  let later: Summary | undefined;
  for (let number = span.next - 1; number >= span.first; number--) {
    const chunk = run.recall(chunks, `${key}\n${number}`);
    if (!chunk) continue;
    if (later) run.remember(chunks, `${key}\n${number}`, { ...chunk, later });
    later = join(summarize(chunk.readings), later);
  }
  span.split = span.next;
  span.newer = undefined;
}

/** Forgets the readings before `since`, and sums up the rest. */
export function summarizeSince(span: Span, since: number, place: ChunkPlace): Summary | undefined {
  const { run, chunks, key } = place;
  const isInside = ([time]: SpanReading): boolean => time >= since;
  for (; span.first < span.next; span.first++) {
    if (span.first >= span.split) turnOver(span, place);
    const chunk = run.recall(chunks, `${key}\n${span.first}`);
    const oldest = chunk && summarize(chunk.readings.filter(isInside));
    if (oldest) return join(join(join(oldest, chunk.later), span.newer), summarize(span.open));
    run.forget(chunks, `${key}\n${span.first}`);
  }
  span.open = span.open.filter(isInside);
  return summarize(span.open);
}
