import { describeError } from '../base/errors.js';
import { splitSchedule } from '../config/schedule.js';
import type { Option, Section } from '../config/section.js';
import type { StateRecord } from '../state/table.js';
import { tableName } from '../state/table-names.js';
import { type CompileContext, hasFunction } from './compile/draft.js';
import { changedState, functionStateTable, type SavedState, STATE_KEY, stateIn } from './function-state.js';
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

/** The timer of a function, and its `srv.state` if it uses that. */
function taskTables(name: string, { period, now }: Schedule, { functions }: CompileContext): RuleTable[] {
  const stateTable = functions?.usesState?.('task', name) ? functionStateTable('cron', name) : undefined;

  /** A task outlasts the run that starts it, so its state is saved by itself. */
  async function runTask({ context: { state }, time }: Run): Promise<void> {
    if (!stateTable) return void (await functions?.runTask(name));
    const given = stateIn(state.get<SavedState>(stateTable.name, STATE_KEY));
    const changed = changedState(given, await functions?.runTask(name, given), time);
    if (changed) state.set(stateTable.name, STATE_KEY, changed);
  }

  function start(run: Run): void {
    const { log, runningTasks } = run.context;
    if (runningTasks.has(name)) {
      log.warn(`[cron] ${name}() is still running, and misses a turn`);
      return;
    }
    runningTasks.add(name);
    void runTask(run)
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
  return stateTable ? [table, stateTable] : [table];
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
    return hasFunction(context, name, option.place) ? taskTables(name, schedule, context) : [];
  });
  return { rule: section.name, select: [], act: [{ apply: () => undefined, tables }], reach: [], auxiliary: true };
}
