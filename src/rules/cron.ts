import { describeError } from '../base/errors.js';
import { readSchedule } from '../config/schedule.js';
import type { Section } from '../config/section.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';
import { type CompileContext, hasFunction } from './compile/draft.js';
import type { Run } from './run.js';
import type { Pipeline, RuleTable } from './step.js';

const KEY = 'task';
/** Instances of a group that start within this time of each other run a `now=true` task once between them. */
const ONE_START = 60_000;

/** `at` is when it last ran, or was first scheduled. */
interface Task extends StateRecord {
  /** True if it is to run without waiting for its interval. */
  now?: true;
}

function taskTable(name: string, interval: number, now: boolean, { functions }: CompileContext): RuleTable<Task> {
  function start({ context: { log, runningTasks } }: Run): void {
    if (runningTasks.has(name)) {
      log.warn(`[cron] ${name}() is still running, and misses a turn`);
      return;
    }
    runningTasks.add(name);
    void functions
      ?.runTask(name)
      .catch((error) => log.error(`[cron] ${name}() failed: ${describeError(error)}`))
      .finally(() => runningTasks.delete(name));
  }

  const table: RuleTable<Task> = {
    name: tableName('cron', 'cron', name),
    boundsItself: true,
    due: (task) => (task.now ? task.at : task.at + interval),
    seed(run, occasion) {
      const task = run.recall(table, KEY);
      const isStart = !task || occasion === 'start' || (occasion === 'takeover' && run.time - task.at > ONE_START);
      if (now && isStart) run.remember(table, KEY, { at: run.time, now });
      else if (!task) run.remember(table, KEY, { at: run.time });
    },
    wake(_key, task, run) {
      // Counting from when it was due keeps the times from drifting, but turns that were missed are not made up for.
      const due = task.at + interval;
      run.remember(table, KEY, { at: !task.now && run.time - due < interval / 2 ? due : run.time });
      run.perform(() => start(run));
      return [];
    },
  };
  return table;
}

/** `[cron]` as a pipeline that no message enters, so that its timers are kept and shared like any others. */
export function compileCron(section: Section, context: CompileContext): Pipeline {
  const tables = [...section.options.values()].flatMap((option) => {
    if (option.isInherited) return [];
    const line = readSchedule(option);
    if (!line) {
      const fix = `write ${option.name} = 60, or ${option.name} = 5m; now=true`;
      context.diagnostics.error(option.place, `${option.name} needs an interval of more than 0`, fix);
      return [];
    }
    const names = context.functions?.names ?? [];
    const inAnyCase = names.find((known) => known.toLowerCase() === option.name.toLowerCase());
    const name = names.includes(option.name) ? option.name : (inAnyCase ?? option.name);
    return hasFunction(context, name, option.place) ? taskTable(name, line.interval, line.now, context) : [];
  });
  return { rule: section.name, select: [], act: [{ apply: () => undefined, tables }], reach: [], auxiliary: true };
}
