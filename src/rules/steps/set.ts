import { type Data, RESERVED_NAMES } from '../../message/data.js';
import type { Expression } from '../../text/expression.js';
import type { Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { expressionOf } from '../compile/expressions.js';
import type { Memory, RememberingExpression } from '../memory/memory.js';
import type { Run } from '../run.js';
import type { Step } from '../step.js';

const PREFIX = 'set.';

export interface SetField {
  name: string;
  expression: RememberingExpression;
}

/** An expression that is evaluated before the `set` fields are. It computes those that it needs for itself. */
export interface EarlyExpression extends Pick<Expression, 'source' | 'fields'> {
  evaluate(data: Data, run: Run): Value | undefined;
}

/** In file order, so that one can use another. */
export function compileSet({ section, diagnostics }: Draft, memory: Memory): SetField[] {
  return [...section.options].flatMap(([key, { place }]) => {
    if (!key.startsWith(PREFIX)) return [];
    const name = key.slice(PREFIX.length);
    if (name === '') diagnostics.error(place, 'set. needs the name of a field', 'write set.NAME = …');
    if (RESERVED_NAMES.includes(name)) diagnostics.error(place, `${name} is built in, and cannot be set`);
    const expression = memory.expression(key);
    return expression ? { name, expression } : [];
  });
}

/** A value that is unknown sets nothing. */
function withField(data: Data, { name, expression }: SetField, run: Run): Data {
  const value = expression.evaluate(data, run);
  return value === undefined ? data : data.with({ [name]: value });
}

export function setSteps(fields: readonly SetField[]): Step[] {
  return fields.flatMap((field) => {
    const step: Step = {
      apply(item, run) {
        item.data = withField(item.data, field, run);
        return undefined;
      },
    };
    return field.expression.recall ? [field.expression.recall, step] : step;
  });
}

/** Undefined if the section has no such option, or it is broken. */
export function earlyExpression(draft: Draft, key: string, set: readonly SetField[]): EarlyExpression | undefined {
  const expression = expressionOf(draft, key);
  if (!expression) return undefined;
  const fields = [...expression.fields];
  const needed: SetField[] = [];
  for (const field of set.toReversed()) {
    if (!fields.includes(field.name)) continue;
    needed.unshift(field);
    fields.push(...field.expression.fields);
  }
  const remembering = needed.find((field) => field.expression.recall);
  if (remembering) {
    const { place } = draft.section.options.get(key) ?? draft.section;
    const fix = `compute ${key} from the message alone`;
    draft.diagnostics.error(place, `${key} cannot use set.${remembering.name}, which remembers`, fix);
  }
  return {
    source: expression.source,
    fields: [...new Set(fields)],
    evaluate: (data, run) =>
      expression.evaluate(
        needed.reduce((sofar, field) => withField(sofar, field, run), data),
        run,
      ),
  };
}
