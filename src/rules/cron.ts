import { describeError } from '../base/errors.js';
import { splitSchedule } from '../config/schedule.js';
import type { Option, Section } from '../config/section.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';
import { type CompileContext, hasFunction } from './compile/draft.js';
import { Period } from './period.js';
import type { Run } from './run.js';
import type { Pipeline, RuleTable } from './step.js';

const KEY = 'task';
/** Instances of a group that start within this time of each other run a `now=true` task once between them. */
const ONE_START = 60_000;

/** `at` is when it last ran, or was first scheduled. */
interface Task extends StateRecord {
  /** True if it is to run without waiting for its period. */
  now?: true;
}

interface Schedule {
  period: Period;
  /** Whether the task also runs at each start. */
  now: boolean;
}

/** Reads a line such as `5m; now=true`. Undefined after reporting that it is wrong. */
function readSchedule(option: Option, { diagnostics }: CompileContext): Schedule | undefined {
  const { name, place } = option;
  const { period: source, now } = splitSchedule(option);
  try {
    const period = new Period(source);
    if (now !== undefined) return { period, now };
    diagnostics.error(place, `${name}: now must be true or false`, `write ${name} = ${source}; now=true`);
  } catch (error) {
    diagnostics.error(place, `${name} ${describeError(error)}`);
  }
  return undefined;
}

function taskTable(name: string, { period, now }: Schedule, { functions }: CompileContext): RuleTable<Task> {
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
    due: (task) => (task.now ? task.at : period.dueAfter(task.at)),
    seed(run, occasion) {
      const task = run.recall(table, KEY);
      const isStart = !task || occasion === 'start' || (occasion === 'takeover' && run.time - task.at > ONE_START);
      if (now && isStart) run.remember(table, KEY, { at: run.time, now });
      else if (!task) run.remember(table, KEY, { at: run.time });
    },
    wake(_key, task, run) {
      // Counting from when it was due keeps the times from drifting, but turns that were missed are not made up for.
      const due = period.dueAfter(task.at);
      const isOnTime = !task.now && run.time - due < (period.duration ?? 0) / 2;
      run.remember(table, KEY, { at: isOnTime ? due : run.time });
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
    const schedule = readSchedule(option, context);
    if (!schedule) return [];
    const names = context.functions?.names ?? [];
    const inAnyCase = names.find((known) => known.toLowerCase() === option.name.toLowerCase());
    const name = names.includes(option.name) ? option.name : (inAnyCase ?? option.name);
    return hasFunction(context, name, option.place) ? taskTable(name, schedule, context) : [];
  });
  return { rule: section.name, select: [], act: [{ apply: () => undefined, tables }], reach: [], auxiliary: true };
}
