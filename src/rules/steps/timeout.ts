import { Data } from '../../message/data.js';
import { Message } from '../../message/message.js';
import type { Draft } from '../compile/draft.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run } from '../run.js';
import { scopeName } from '../state/scopes.js';
import type { Timed } from '../state/store.js';
import { Drop, Item, type Memory, type Step } from '../step.js';

const KEY = 'topic';

interface Watch extends Timed {
  /** The last message or notice, on the clock of `Presence`. */
  heard: number;
  /** True until the first message, and after each timeout. */
  quiet: boolean;
}

/** With `notify_only_on_timeout`, this is all that the rule's main pipeline does. */
export const onlyOnTimeoutStep: Step = {
  apply: () => new Drop('timeout', 'notify_only_on_timeout sends no ordinary messages'),
};

/** Turns the messages and the silences of a rule's whole pattern into mqttwarn's notices. */
export function timeoutStep({ section, options }: Draft, { source }: Pattern, period: number): Step {
  const seconds = period / 1000;

  function restart(run: Run, quiet: boolean): void {
    run.remember(memory, KEY, { at: run.time, heard: run.surroundings.presence.now(), quiet });
  }

  function notice(text: string, { time }: Run): Item[] {
    return [new Item(new Data(new Message(source, text, time)), 'notice')];
  }

  const memory: Memory<Watch> = {
    scope: scopeName('timeout', section.name, source),
    due: ({ heard }, { presence }) => presence.whenAt(heard + period),
    seed(run) {
      if (!run.recall(memory, KEY)) restart(run, true);
    },
    wake(_key, _watch, run) {
      restart(run, true);
      return notice(`Timeout for topic ${source} after ${seconds}`, run);
    },
  };

  return {
    queue: memory.scope,
    memories: [memory],
    apply(_item, run) {
      const announces = options.notify_only_on_timeout && (run.recall(memory, KEY)?.quiet ?? true);
      restart(run, false);
      return announces ? notice(`Message received for topic ${source} within ${seconds}`, run) : [];
    },
  };
}
