// Puts in order the steps that decide whether a rule takes a message, and what its data is.

import type { Target } from '../../service/target.js';
import type { Expression } from '../../text/expression.js';
import { Memory } from '../memory/memory.js';
import { WindowContent } from '../memory/window-content.js';
import { type Step, steps } from '../step.js';
import { decodeSteps, levelsStep } from '../steps/decode.js';
import { documentSteps } from '../steps/document.js';
import { eachStep } from '../steps/each.js';
import { filterStep } from '../steps/filter.js';
import { keyStep } from '../steps/key.js';
import { mergeStep } from '../steps/merge.js';
import { compileSet, earlyExpression, setSteps } from '../steps/set.js';
import type { Admits } from '../steps/silence.js';
import { decodedTimeStep, timeStep } from '../steps/time.js';
import { brokenJsonStep } from '../steps/undecodable.js';
import { admitter, stopStep, whenStep } from '../steps/when.js';
import { windowStep } from '../steps/window.js';
import type { Draft } from './draft.js';
import { expressionOf } from './expressions.js';
import type { Pattern } from './pattern.js';

export interface SelectSteps {
  select: Step[];
  /** The step for `key`, unless that is among them because they remember by key. */
  key: Step | undefined;
  /** The steps that give a notice of `timeout` its fields. */
  enrich: Step[];
  when: Expression | undefined;
  until: Expression | undefined;
  changed: Expression | undefined;
  admits: Admits | undefined;
  /** Whether they remember anything by key. */
  keepsKeys: boolean;
  /** For a rule that asks for other topics: those, and the steps that their messages go through. */
  listening: { filters: string[]; select: Step[] } | undefined;
}

/** `targets` are those that the rule can send to. */
export async function compileSelection(
  draft: Draft,
  pattern: Pattern | undefined,
  targets: readonly Target[],
  isAlert: boolean,
): Promise<SelectSteps> {
  const { section, options } = draft;
  const memory = new Memory(draft, pattern, isAlert);
  const [decode, levels, each] = [decodeSteps(draft), levelsStep(pattern), eachStep(draft)];
  const fields = compileSet(draft, memory);
  const set = setSteps(fields);
  const [when, until, changed] = ['when', 'until', 'changed'].map((key) => memory.expression(key));
  const judge = steps(when?.recall, until?.recall, changed?.recall, when && whenStep(when, isAlert));

  const keepsKeys = memory.keepsKeys || options.merge === true || options.window !== undefined;
  const remembers = keepsKeys || memory.otherTopics.filters.size > 0;
  const key = remembers ? earlyExpression(draft, 'key', fields) : expressionOf(draft, 'key');
  const time = earlyExpression(draft, 'time', fields);
  const levelNames = pattern?.names.map(([name]) => name) ?? [];
  const content = options.window && new WindowContent(draft, memory, key?.fields ?? [], levelNames);
  const window = options.window &&
    content && [...content.recallSteps, windowStep(section.name, options.window, content)];

  const { otherTopics, latest } = memory;
  const listens = otherTopics.filters.size > 0;
  // What is evaluated again when another topic changes: a window's message, or else a reading before its `set` fields.
  const again = window ? judge : [...set, ...judge];
  const select = steps(
    filterStep(draft),
    await documentSteps(draft, pattern),
    brokenJsonStep(draft, targets),
    decode,
    levels,
    each,
    remembers && key && keyStep(key),
    time ? timeStep(time) : remembers && section.options.has('decode') && decodedTimeStep,
    options.merge && mergeStep(draft),
    window && steps(set, options.stop && stopStep, window),
    listens && latest?.keepStep(again),
    again,
    !window && options.stop && stopStep,
  );
  const hasFunctions = decode.some(({ callsFunction }) => callsFunction);
  return {
    select,
    key: !remembers && key ? keyStep(key) : undefined,
    enrich: [...decode, ...set],
    when,
    until,
    changed,
    admits: when && !remembers ? admitter(steps(levels, set), when, hasFunctions) : undefined,
    keepsKeys: keepsKeys || (listens && isAlert),
    listening: listens
      ? { filters: [...otherTopics.filters], select: steps(otherTopics.listenStep, latest && again) }
      : undefined,
  };
}
