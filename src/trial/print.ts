// The reports of `try` and `test` as lines of text.
import { formatDuration } from '../base/units.js';
import type { Explanation } from './explain.js';
import type { DeliveryReport, TraceReport } from './report.js';
import type { TestFailure, TestResult } from './test-run.js';

/** A test with a runaway timer can have thousands. */
const MOST_LINES = 30;

function field(name: string, value: string | number): string[] {
  return String(value)
    .split('\n')
    .map((line, at) => `    ${(at === 0 ? `${name}:` : '').padEnd(10)}${line}`);
}

function deliveryLines({
  target,
  kind,
  title,
  message,
  priority,
  severity,
  image,
  refusal,
  isFallback,
}: DeliveryReport): string[] {
  return [
    `  ${isFallback ? 'if that fails, to' : 'to'} ${target}${kind === 'message' ? '' : ` (${kind})`}`,
    ...field('title', title),
    ...field('message', message),
    ...(priority === 0 ? [] : field('priority', priority)),
    ...(severity === 'info' ? [] : field('severity', severity)),
    ...(image ? field('image', image) : []),
    ...(refusal ? field('refused', refusal) : []),
  ];
}

function traceLines({ recalled, warnings, drops, deliveries }: TraceReport): string[] {
  return [
    ...new Set(recalled.map(({ source, value }) => `  ${source} is ${value ?? 'unknown'}`)),
    ...warnings.map((warning) => `  warning: ${warning}`),
    ...drops.map(({ reason, why }) => `  stopped at ${reason}: ${why}`),
    ...deliveries.flatMap(deliveryLines),
  ];
}

export function explanationLines(explanation: Explanation): string[] {
  const { unusedGiven, rules } = explanation;
  const lacksTopic = rules.some(({ recalled }) =>
    recalled.some(({ source, value }) => value === null && /^(?:last|age)\(/.test(source)),
  );
  return [
    ...unusedGiven.map((topic) => `No rule gets the given message on ${topic}.`),
    ...ruleLines(explanation),
    ...(lacksTopic ? ["To try it with a message on another topic, add --given 'TOPIC=PAYLOAD'."] : []),
  ];
}

function ruleLines({ topic, ignored, note, keptBy, rules, later, nearest }: Explanation): string[] {
  if (ignored) return [`The message is ignored: ${ignored}.`];
  if (rules.length + keptBy.length === 0) {
    const near = nearest.map(({ rule, pattern }) => `  ${pattern}${rule === pattern ? '' : `  in [${rule}]`}`);
    return [`No rule matches ${topic}.${near.length > 0 ? ' The nearest are:' : ''}`, ...near];
  }
  return [
    ...(note ? [note] : []),
    ...keptBy.map((rule) => `[${rule}] keeps the message for last() and age()`),
    ...rules.flatMap((trace) => [
      `[${trace.rule}] ${trace.isRepeat ? 'is evaluated again' : 'matches'}`,
      ...traceLines(trace),
    ]),
    ...later.flatMap((trace) => [
      `[${trace.rule}] after ${formatDuration(trace.after)}, if no other message comes`,
      ...traceLines(trace),
    ]),
  ];
}

function inOneLine(delivery: object, names: string[]): string {
  const fields = Object.entries(delivery).filter(([name, value]) => names.includes(name) && value !== undefined);
  fields.sort(([a], [b]) => names.indexOf(a) - names.indexOf(b));
  return fields.map(([name, value]) => `${name}: ${JSON.stringify(value)}`).join(', ');
}

function comparisonLines({ expected, actual, agree }: TestFailure['comparison'][number]): string[] {
  const names = ['target', ...Object.keys(expected ?? {}), 'message', 'refusal'];
  if (agree) return [`  ${inOneLine(actual ?? {}, names)}`];
  return [
    ...(expected ? [`- ${inOneLine(expected, names)}`] : []),
    ...(actual ? [`+ ${inOneLine(actual, names)}`] : []),
  ];
}

function atMost(lines: string[]): string[] {
  return lines.length > MOST_LINES ? [...lines.slice(0, MOST_LINES), `… and ${lines.length - MOST_LINES} more`] : lines;
}

export function resultLines(file: string, { name, failure }: TestResult): string[] {
  if (!failure) return [`  ok    ${name}`];
  const details = [
    `${file}:${failure.line}: ${failure.problem}${failure.comparison.length > 0 ? ' (- expected, + delivered)' : ''}`,
    ...atMost(failure.comparison.flatMap(comparisonLines)),
    ...atMost(failure.notes).map((note) => `note: ${note}`),
  ];
  return [`  FAIL  ${name}`, ...details.map((line) => `        ${line}`)];
}
