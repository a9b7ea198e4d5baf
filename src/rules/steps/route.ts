// The four forms of `targets`, and `notify`.
import { describeError } from '../../base/errors.js';
import type { Option, Place } from '../../config/section.js';
import type { Data } from '../../message/data.js';
import { filterProblem, TopicIndex } from '../../message/topics.js';
import type { Target } from '../../service/target.js';
import { compileFormat, type Format } from '../../text/format.js';
import { repr } from '../../text/print.js';
import { type Dict, isDict, type Value } from '../../text/value.js';
import { calledName, type Draft, hasFunction } from '../compile/draft.js';
import type { Run } from '../run.js';
import type { Step } from '../step.js';
import { callStep } from './call.js';

export interface Routing {
  /** Sets an item's targets. */
  step: Step;
  /** All that it can choose from. */
  candidates: readonly Target[];
  /** The targets that a topic leads to whatever the payload, by the filter that it must match. */
  certain: [filter: string, targets: readonly Target[]][];
}

/** A written list: targets that are known at the start, and names with placeholders. */
interface Choice {
  choose(data: Data, run: Run): readonly Target[];
  candidates: readonly Target[];
  certain: readonly Target[];
}

function unique(targets: readonly Target[]): readonly Target[] {
  return targets.length > 1 ? [...new Set(targets)] : targets;
}

/** The names in a list, or in a text with commas. Undefined for anything else. */
function referencesIn(value: Value | undefined): string[] | undefined {
  if (value === null || value === undefined) return [];
  const entries = typeof value === 'string' ? value.replace(/\s[;#].*/g, '').split(/[,\n]/) : value;
  if (!Array.isArray(entries) || !entries.every((entry) => typeof entry === 'string')) return undefined;
  return entries.map((entry) => entry.trim()).filter(Boolean);
}

/** Looks up a name that may come from the data, and warns if it leads nowhere. */
function findNow({ targets }: Draft, reference: string | Format, data: Data, run: Run): readonly Target[] {
  try {
    const format = typeof reference === 'string' ? compileFormat(reference) : reference;
    const found = targets.find(format.render(data));
    if ('problem' in found) throw new Error(found.problem);
    return found;
  } catch (error) {
    const written = typeof reference === 'string' ? reference : reference.source;
    run.warn(data.message, `the target ${written} is skipped: ${describeError(error)}`);
    return [];
  }
}

function compileChoice(draft: Draft, value: Value, place: Place, notified: readonly Target[]): Choice {
  const { targets, diagnostics } = draft;
  const references = referencesIn(value);
  if (!references) diagnostics.error(place, 'targets must be names such as log:info', 'put commas between several');
  const entries = (references ?? []).flatMap((reference): readonly (Target | Format)[] => {
    try {
      const found = /[{}]/.test(reference) ? [compileFormat(reference)] : targets.find(reference);
      if (!('problem' in found)) return found;
      diagnostics.warn(place, found.problem, /\s/.test(reference) ? 'put commas between targets' : found.fix);
    } catch (error) {
      diagnostics.warn(place, `the target ${reference} is skipped: ${describeError(error)}`);
    }
    return [];
  });
  const named = entries.filter((entry) => 'id' in entry);
  if (unique(named).length < named.length) {
    const twice = named.find((target, at) => named.indexOf(target) < at);
    const message = `${twice?.label} is named twice and gets a message once, where mqttwarn sends it twice`;
    diagnostics.warn(place, message, 'name it once, or add a second target with the same address');
  }
  const all = [...entries, ...notified];
  const certain = unique(all.filter((entry) => 'id' in entry));
  const formats = all.filter((entry) => 'render' in entry);
  if (formats.length === 0) return { choose: () => certain, candidates: certain, certain };
  const possible = targets.all.filter(({ id }) => formats.some(({ prefix }) => id.startsWith(prefix)));
  return {
    choose: (data, run) => unique(all.flatMap((entry) => ('id' in entry ? entry : findNow(draft, entry, data, run)))),
    candidates: unique([...certain, ...possible]),
    certain,
  };
}

function stepOf(choose: Choice['choose']): Step {
  return {
    apply(item, run) {
      item.targets = choose(item.data, run);
      return undefined;
    },
  };
}

function listRoute({ choose, candidates, certain }: Choice): Routing {
  return { step: stepOf(choose), candidates, certain: [['#', certain]] };
}

/** Most levels first, then the one that sorts last, with # before + before any other character. */
function specificity(filter: string): string {
  return String(filter.split('/').length).padStart(5, '0') + filter.replaceAll('#', '\x01').replaceAll('+', '\x02');
}

function dictionaryRoute(draft: Draft, option: Option, dictionary: Dict, notified: readonly Target[]): Routing {
  const index = new TopicIndex<Choice & { rank: string }>();
  const choices = Object.entries(dictionary).map(([filter, value]) => {
    const place = option.keyPlaces?.get(filter) ?? option.place;
    const problem = filterProblem(filter);
    if (problem) draft.diagnostics.warn(place, `${filter} is no valid filter: ${problem}`);
    const choice = compileChoice(draft, value, place, notified);
    index.add(filter, { ...choice, rank: specificity(filter) });
    return { filter, ...choice };
  });
  return {
    step: stepOf((data, run) => {
      const [best] = index.match(data.message.topic).sort((a, b) => (a.rank < b.rank ? 1 : -1));
      return best?.choose(data, run) ?? notified;
    }),
    candidates: unique([...choices.flatMap(({ candidates }) => candidates), ...notified]),
    certain: choices.map(({ filter, certain }) => [filter, certain]),
  };
}

function functionRoute(draft: Draft, name: string, notified: readonly Target[]): Routing {
  const step = callStep(draft, {
    slot: 'targets',
    name,
    use(value, item, run) {
      const references = referencesIn(value);
      if (!references)
        run.warn(item.data.message, `${name}() must return a list of targets, not ${repr(value ?? null)}`);
      const found = (references ?? []).flatMap((reference) => findNow(draft, reference, item.data, run));
      item.targets = unique([...found, ...notified]);
      return undefined;
    },
  });
  return { step, candidates: draft.targets.all, certain: [] };
}

export function compileRoute(draft: Draft): Routing {
  const { section } = draft;
  const notified = draft.targets.notifiedBy(section.name);
  const option = section.options.get('targets');
  if (option?.flaw && /^(?:\[|\(|\{\s*(?:[ur]?['"‘“„]|#|$))/.test(option.source))
    draft.diagnostics.report('error', option.flaw);
  else if (option && !option.isBroken) {
    const name = calledName(option);
    if (isDict(option.value)) return dictionaryRoute(draft, option, option.value, notified);
    if (name === undefined) {
      const written = Array.isArray(option.value) ? option.value : option.bare;
      return listRoute(compileChoice(draft, written, option.place, notified));
    }
    if (hasFunction(draft, name, option.place)) return functionRoute(draft, name, notified);
  }
  return listRoute(compileChoice(draft, [], section.place, notified));
}
