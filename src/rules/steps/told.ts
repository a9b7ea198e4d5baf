// `resolved` goes to exactly those targets that got the firing, whoever's turn or shift it is by then.
import type { Draft } from '../compile/draft.js';
import type { Timed } from '../state/store.js';
import { Drop, type Memory, type Step } from '../step.js';
import { keyedScope } from './key.js';

interface Told extends Timed {
  targets: string[];
}

const UNTOLD = new Drop('alert', 'the alert has cleared, and its firing was never sent');

/** `recall` goes before rendering, and `record` after it. */
export function toldSteps(draft: Draft, kind: 'alert' | 'silence'): { recall: Step; record: Step } {
  const memory: Memory<Told> = { scope: keyedScope(draft, 'told', kind) };
  const recall: Step = {
    queue: memory.scope,
    memories: [memory],
    apply(item, run) {
      if (item.kind !== 'resolved') return undefined;
      const told = run.recall(memory, item.key);
      if (!told) return UNTOLD;
      run.forget(memory, item.key);
      const remaining = draft.targets.all.filter(({ id }) => told.targets.includes(id));
      // If a reload has replaced them all, the rule's present targets have to do.
      if (remaining.length > 0)
        item.targets = remaining.sort((a, b) => told.targets.indexOf(a.id) - told.targets.indexOf(b.id));
      return undefined;
    },
  };
  const record: Step = {
    queue: memory.scope,
    apply({ kind, key, deliveries }, run) {
      if (kind !== 'firing') return undefined;
      const before = run.recall(memory, key)?.targets ?? [];
      const targets = [...new Set([...before, ...deliveries.map(({ target }) => target)])];
      if (targets.length > before.length) run.remember(memory, key, { at: run.time, targets });
      return undefined;
    },
  };
  return { recall, record };
}
