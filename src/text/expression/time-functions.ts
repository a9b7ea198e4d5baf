import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import type { Node } from '../language/syntax.js';
import { DateTime } from '../objects.js';
import { str } from '../print.js';
import { compileTimeFormat } from '../strptime.js';
import { readTime, timeValue } from '../time.js';
import { float } from '../value.js';
import type { CallArgument, CallSite, Evaluator, Extension } from './extension.js';
import { onKnownArguments } from './known-arguments.js';
import { speltTime } from './operators.js';

function check(argument: CallArgument | undefined, problem: string, read: (text: string) => unknown): void {
  if (argument?.literal === undefined) return;
  try {
    read(str(argument.literal));
  } catch (error) {
    throw new TextSyntaxError(`${problem}: ${describeError(error)}`, argument.offset);
  }
}

function time(site: CallSite): Evaluator {
  const [subject, format] = site.arguments;
  check(format, 'this is no format of a time', compileTimeFormat);
  if (!format) {
    check(subject, 'this is no time', (text) => {
      if (readTime(text) === undefined) throw new Error("write '2024-05-09 07:00', or add a format such as '%H:%M'");
    });
  }
  return onKnownArguments(site, ([value, given], context) =>
    timeValue(readTime(value, given === undefined ? undefined : str(given), context?.time)),
  );
}

function isTimeCall(node: Node): boolean {
  return node.kind === 'call' && node.callee.kind === 'name' && ['time', 'now'].includes(node.callee.name);
}

/** Refuses `now() > '7:00'` and `time(x) < 60`, which would always be unknown. */
export function checkComparedTime(one: Node, other: Node): void {
  if (!isTimeCall(one) || other.kind !== 'literal' || other.value === null) return;
  if (typeof other.value === 'string' && speltTime(other.value) instanceof DateTime) return;
  const fix = "write a date as '2024-05-09', a time of day as time('7:00', '%H:%M'), or subtract two times for seconds";
  throw new TextSyntaxError(`a time compares only with a time; ${fix}`, other.offset);
}

const now: Evaluator = (_scope, context) => timeValue(context?.time);

export const TIME_FUNCTIONS: [string, Extension][] = [
  ['time', { usage: 'value[, format]', arity: [1, 2], compile: time }],
  ['now', { usage: '', arity: [0, 0], compile: () => now }],
  [
    'strftime',
    { usage: 'time, format', arity: [2, 2], call: (value, format) => timeValue(readTime(value))?.format(str(format)) },
  ],
  [
    'timestamp',
    {
      usage: 'time',
      arity: [1, 1],
      call(value) {
        const milliseconds = readTime(value);
        return milliseconds === undefined ? undefined : float(Math.round(milliseconds * 1e3) / 1e6);
      },
    },
  ],
];
