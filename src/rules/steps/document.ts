// The option `decode`.
import type { Data } from '../../message/data.js';
import type { Evaluator, Expression, ExtensionCall } from '../../text/expression.js';
import type { Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { explain, expressionOf } from '../compile/expressions.js';
import { ruleExtensions } from '../compile/extensions.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run } from '../run.js';
import { Drop, type Step } from '../step.js';
import { levelsStep } from './decode.js';
import { undecodable } from './undecodable.js';

/** The call of `from_sparkplug`, if it is the whole expression. */
function sparkplugCall({ source, calls }: Expression): ExtensionCall | undefined {
  const call = calls.at(-1);
  if (call?.name !== 'from_sparkplug') return undefined;
  const around = source.slice(0, call.offset) + source.slice(call.offset + call.source.length);
  return /^[\s()]*$/.test(around.replace(/#.*/g, '')) ? call : undefined;
}

export async function documentSteps(draft: Draft, pattern: Pattern | undefined): Promise<Step[]> {
  const { section, diagnostics } = draft;
  if (!section.options.has('decode')) return [];
  // A decoder that fails is no error while another branch of the expression may still succeed.
  let failure: string | undefined;
  const extensions = ruleExtensions(draft, (problem) => {
    failure ??= problem;
  });
  const expression = expressionOf(draft, 'decode', { extensions });
  const argument = expression && sparkplugCall(expression)?.arguments[0];
  const rebirth = section.options.get('rebirth');
  if (expression && !argument && rebirth && !rebirth.isInherited) {
    diagnostics.warn(rebirth.place, 'rebirth has no effect', 'it is for decode = from_sparkplug(payload)');
  }
  if (!expression) return [];

  const known = (evaluate: Evaluator, data: Data, run: Run): Value | Drop => {
    failure = undefined;
    return evaluate(data, run) ?? undecodable(failure ?? explain(expression, undefined, { data }), data.message, run);
  };
  const step: Step = argument
    ? (await import('./sparkplug.js')).sparkplugStep(draft, pattern, (data, run) => known(argument.evaluate, data, run))
    : {
        apply(item, run) {
          const document = known(expression.evaluate, item.data, run);
          if (document instanceof Drop) return document;
          item.data = item.data.withDocument(document);
          return undefined;
        },
      };
  const levels = pattern?.names.some(([name]) => expression.fields.includes(name)) && levelsStep(pattern);
  return levels ? [levels, step] : [step];
}
