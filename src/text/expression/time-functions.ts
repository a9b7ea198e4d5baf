import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import { str } from '../print.js';
import { compileTimeFormat } from '../strptime.js';
import { readTime, timeValue } from '../time.js';
import { float } from '../value.js';
import type { CallArgument, CallSite, Evaluator, Extension } from './extension.js';
import { onKnownArguments } from './known-arguments.js';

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
