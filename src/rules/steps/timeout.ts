import { Data } from '../../message/data.js';
import { Message } from '../../message/message.js';
import type { StateRecord } from '../../state/table.js';
import { tableName } from '../../state/table-names.js';
import type { Draft } from '../compile/draft.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run } from '../run.js';
import { Drop, RuleItem, type RuleTable, type Step } from '../step.js';

const KEY = 'topic';

interface Watch extends StateRecord {
  /** The last message or notice, on the clock of `Hearing`. */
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
    run.remember(table, KEY, { at: run.time, heard: run.context.hearing.now(), quiet });
  }

  function notice(text: string, { time }: Run): RuleItem[] {
    return [new RuleItem(new Data(new Message(source, text, time)), 'notice')];
  }

  const table: RuleTable<Watch> = {
    name: tableName('timeout', section.name, source),
    boundsItself: true,
    due: ({ heard }, { hearing }) => hearing.whenAt(heard + period),
    seed(run) {
      if (!run.recall(table, KEY)) restart(run, true);
    },
    wake(_key, _watch, run) {
      restart(run, true);
      return notice(`Timeout for topic ${source} after ${seconds}`, run);
    },
  };

  return {
    tables: [table],
    apply(_item, run) {
      const announces = options.notify_only_on_timeout && (run.recall(table, KEY)?.quiet ?? true);
      restart(run, false);
      return announces ? notice(`Message received for topic ${source} within ${seconds}`, run) : [];
    },
  };
}
