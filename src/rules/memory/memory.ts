// Compiles the expressions of one rule that may call the functions that remember.
import type { Data } from '../../message/data.js';
import type { Expression, SpecialForm } from '../../text/expression.js';
import type { Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { expressionOf } from '../compile/expressions.js';
import { ruleExtensions } from '../compile/extensions.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run } from '../run.js';
import type { RuleItem, Step } from '../step.js';
import type { MemoryCall, MemoryFunction } from './call.js';
import { LatestData } from './latest-data.js';
import { MEMORY_FUNCTIONS, type MemoryKind } from './names.js';
import { OtherTopics } from './other-topics.js';
import { previousFunction } from './previous.js';
import { slidingFunction } from './sliding.js';

export interface RememberingExpression extends Expression {
  /**
   * Evaluates its calls that remember, if it has any, and must come before it. So each of them records the item once,
   * also where `and` or `or` skips it.
   */
  recall: Step | undefined;
}

interface NamedCall extends MemoryCall {
  source: string;
}

export class Memory {
  readonly otherTopics: OtherTopics;
  /** Only an alert has it. */
  readonly latest: LatestData | undefined;
  /** Whether any expression so far remembers earlier messages of its key. */
  keepsKeys = false;
  readonly #functions: Record<MemoryKind, MemoryFunction>;

  constructor(
    private readonly draft: Draft,
    pattern: Pattern | undefined,
    isAlert: boolean,
  ) {
    this.latest = isAlert ? new LatestData(draft, pattern) : undefined;
    this.otherTopics = new OtherTopics(draft.section.name, this.latest);
    this.#functions = {
      topic: this.otherTopics.function,
      previous: previousFunction(draft),
      sliding: slidingFunction(draft),
    };
  }

  /** As `expressionOf`. */
  expression(key: string, rewrite?: (source: string) => string): RememberingExpression | undefined {
    if (!this.draft.section.options.has(key)) return undefined;
    const calls = new Map<string, NamedCall>();
    const extensions = new Map(ruleExtensions(this.draft));
    for (const [name, kind] of MEMORY_FUNCTIONS) extensions.set(name, formOf(this.#functions[kind], key, calls));
    const expression = expressionOf(this.draft, key, { extensions, rewrite });
    this.keepsKeys ||=
      expression?.calls.some(({ name }) => (MEMORY_FUNCTIONS.get(name) ?? 'topic') !== 'topic') ?? false;
    return expression && { ...expression, recall: calls.size > 0 ? recallStep([...calls.values()]) : undefined };
  }
}

/** Calls that are written alike in one option are one call. */
function formOf(definition: MemoryFunction, option: string, calls: Map<string, NamedCall>): SpecialForm<Data, Run> {
  return {
    usage: definition.usage,
    arity: definition.arity,
    compile(site) {
      const basis = [option, site.name, ...site.arguments.map(({ source }) => source)];
      const call = calls.get(basis.join('\n')) ?? { ...definition.compile(site, basis), source: site.source };
      calls.set(basis.join('\n'), call);
      return (_, run) => run.item && resultOf(call, run.item, run, false);
    },
  };
}

function resultOf(call: NamedCall, item: RuleItem, run: Run, isNew: boolean): Value | undefined {
  item.recalled ??= new Map();
  let result = item.recalled.get(call);
  if (!result) {
    result = { value: call.evaluate(item, run, isNew), source: (run.trace && call.describe?.(item)) ?? call.source };
    item.recalled.set(call, result);
    run.trace?.recalled.push(result);
  }
  return result.value;
}

/** Inner calls come before those around them. */
function recallStep(calls: readonly NamedCall[]): Step {
  return {
    tables: calls.flatMap(({ tables }) => tables),
    apply(item, run) {
      const isNew = item.kind === 'message' && !item.isRepeat && !run.pipeline.isShadow;
      for (const call of calls) resultOf(call, item, run, isNew);
      return undefined;
    },
  };
}
