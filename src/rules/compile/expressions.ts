// Compiles the options that hold an expression, and says what came of one.
import type { Option } from '../../config/section.js';
import type { Data } from '../../message/data.js';
import { TextSyntaxError } from '../../text/errors.js';
import { compileExpression, type Expression, type Extensions } from '../../text/expression.js';
import { repr } from '../../text/print.js';
import { type Draft, syntaxProblem } from './draft.js';
import { ruleExtensions } from './extensions.js';

const LONGEST_VALUE = 60;

/** What devices call their states. Nobody compares with a field of such a name. */
const STATE_WORD = /^(?:on|off|open|opened|closed|online|offline|yes|no|unavailable)$/i;

/** Expressions know comments after #, and people also write them after a semicolon. */
function compileBeforeComment(source: string, extensions: Extensions | undefined): Expression {
  try {
    return compileExpression(source, extensions);
  } catch (error) {
    if (!(error instanceof TextSyntaxError && /^;.*$/.test(source.slice(error.offset)))) throw error;
    return compileExpression(source.slice(0, error.offset).trimEnd(), extensions);
  }
}

function warnOfSlips({ diagnostics }: Draft, key: string, { name, place }: Option, expression: Expression): void {
  const { fields, comparedFields } = expression;
  if (key === 'changed' && fields.length === 0) {
    diagnostics.warn(place, `${name} names no field, so only the first message passes`, 'write changed = payload');
  }
  for (const word of comparedFields.filter((field) => STATE_WORD.test(field))) {
    diagnostics.warn(place, `${name} compares with a field named ${word}`, `write '${word}' for the text`);
  }
}

/** Undefined if the section has no such option, or after reporting that it is broken. */
export function expressionOf(draft: Draft, key: string, extensions?: Extensions): Expression | undefined {
  const option = draft.section.options.get(key);
  if (!option || option.isBroken) return undefined;
  // People quote a whole condition as they do a format. Only a key or a field can be meant as a constant text.
  const source = key === 'key' || key.startsWith('set.') ? option.source : option.text;
  try {
    const expression = compileBeforeComment(source, extensions ?? ruleExtensions(draft));
    warnOfSlips(draft, key, option, expression);
    return expression;
  } catch (error) {
    const { place, message } = syntaxProblem(option, source, error);
    draft.diagnostics.error(place, message);
    return undefined;
  }
}

/** Says what came of an expression, with the values of the fields in it. */
export function explain({ source, fields }: Expression, result: boolean | undefined, data: Data): string {
  const values = fields.map((name) => {
    const value = data.get(name);
    const text = value === undefined ? 'absent' : repr(value);
    return `${name} is ${text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text}`;
  });
  return `${source} is ${result ?? 'unknown'}${values.length > 0 ? ` (${values.join(', ')})` : ''}`;
}
