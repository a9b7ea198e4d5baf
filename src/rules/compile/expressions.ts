// Compiles the options that hold an expression, and says what came of one.
import type { Option } from '../../config/section.js';
import { TextSyntaxError } from '../../text/errors.js';
import { compileExpression, type Expression, type Extensions } from '../../text/expression.js';
import { repr } from '../../text/print.js';
import type { Value } from '../../text/value.js';
import type { RuleItem } from '../step.js';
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
  const { fields, comparedFields, calls } = expression;
  if (key === 'changed' && fields.length + calls.length === 0) {
    diagnostics.warn(place, `${name} names no field, so only the first message passes`, 'write changed = payload');
  }
  for (const word of comparedFields.filter((field) => STATE_WORD.test(field))) {
    diagnostics.warn(place, `${name} compares with a field named ${word}`, `write '${word}' for the text`);
  }
}

interface Compiling {
  /** By default, `ruleExtensions`. */
  extensions?: Extensions;
  /** Picks the expression out of the option. Throws `TextSyntaxError`. */
  rewrite?: ((source: string) => string) | undefined;
}

/** Undefined if the section has no such option, or after reporting that it is broken. */
export function expressionOf(draft: Draft, key: string, compiling: Compiling = {}): Expression | undefined {
  const { extensions, rewrite } = compiling;
  const option = draft.section.options.get(key);
  if (!option || option.isBroken) return undefined;
  // People quote a whole condition as they do a format. Only a key or a field can be meant as a constant text.
  const source = key === 'key' || key.startsWith('set.') ? option.source : option.text;
  try {
    const expression = compileBeforeComment(rewrite?.(source) ?? source, extensions ?? ruleExtensions(draft));
    warnOfSlips(draft, key, option, expression);
    return expression;
  } catch (error) {
    const { place, message } = syntaxProblem(option, source, error);
    draft.diagnostics.error(place, message);
    return undefined;
  }
}

function shown(name: string, value: Value | undefined, otherwise: string): string {
  const text = value === undefined ? otherwise : repr(value);
  return `${name} is ${text.length > LONGEST_VALUE ? `${text.slice(0, LONGEST_VALUE)}…` : text}`;
}

/** Says what came of an expression, with the values of the fields in it and what the rule has recalled. */
export function explain(
  { source, fields }: Pick<Expression, 'source' | 'fields'>,
  result: boolean | undefined,
  { data, recalled }: Pick<RuleItem, 'data'> & Partial<RuleItem>,
): string {
  const values = new Set([
    ...fields.map((name) => shown(name, data.get(name), 'absent')),
    ...[...(recalled?.values() ?? [])].map((call) => shown(call.source, call.value, 'unknown')),
  ]);
  return `${source.replace(/\s*\n\s*/g, ' ')} is ${result ?? 'unknown'}${values.size > 0 ? ` (${[...values].join(', ')})` : ''}`;
}
