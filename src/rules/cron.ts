import { describeError } from '../base/errors.js';
import { readSchedule } from '../config/schedule.js';
import type { Section } from '../config/section.js';
import { type CompileContext, hasFunction } from './compile/draft.js';
import type { Run } from './run.js';
import { scopeName } from './state/scopes.js';
import type { Timed } from './state/store.js';
import type { Memory, Pipeline } from './step.js';

const KEY = 'task';
/** Instances of a group that start within this time of each other run a `now=true` task once between them. */
const ONE_START = 60_000;

/** `at` is when it last ran, or was first scheduled. */
interface Task extends Timed {
  /** True if it is to run without waiting for its interval. */
  now?: true;
}

function taskMemory(name: string, interval: number, now: boolean, { functions }: CompileContext): Memory<Task> {
  function start({ surroundings: { log, runningTasks } }: Run): void {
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

  const memory: Memory<Task> = {
    scope: scopeName('cron', 'cron', name),
    due: (task) => (task.now ? task.at : task.at + interval),
    seed(run, occasion) {
      const task = run.recall(memory, KEY);
      const isStart = !task || occasion === 'start' || (occasion === 'join' && run.time - task.at > ONE_START);
      if (now && isStart) run.remember(memory, KEY, { at: run.time, now });
      else if (!task) run.remember(memory, KEY, { at: run.time });
    },
    wake(_key, task, run) {
      // Counting from when it was due keeps the times from drifting, but turns that were missed are not made up for.
      const due = task.at + interval;
      run.remember(memory, KEY, { at: !task.now && run.time - due < interval / 2 ? due : run.time });
      run.perform(() => start(run));
      return [];
    },
  };
  return memory;
}

/** `[cron]` as a pipeline that no message enters, so that its timers are kept and shared like any others. */
export function compileCron(section: Section, context: CompileContext): Pipeline {
  const memories = [...section.options.values()].flatMap((option) => {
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
    return hasFunction(context, name, option.place) ? taskMemory(name, line.interval, line.now, context) : [];
  });
  return { rule: section.name, select: [], act: [{ apply: () => undefined, memories }], reach: [], auxiliary: true };
}
