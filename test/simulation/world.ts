// Simulated time. It takes the place of the global timers and clocks, so the daemon's code runs unchanged.
import type { Random } from './random.js';

const realImmediate = setImmediate;
/** Called from a promise's callback, a tick comes after all such callbacks. It costs less than a turn of the event loop. */
const promisesSettled = () => new Promise((resolve) => process.nextTick(resolve));
/** 12:00:30 local time on a Monday. */
const START = Date.parse('2025-01-06T12:00:30');

/** One run of a daemon, from its start to its end. Its timers end and pause with it. */
export class Process {
  isAlive = true;
  pausedUntil = 0;
  readonly onEnd: (() => void)[] = [];

  constructor(readonly name: string) {}

  kill() {
    this.isAlive = false;
    for (const end of this.onEnd.splice(0)) end();
  }
}

class Task {
  isCancelled = false;
  order = 0;

  constructor(
    public time: number,
    readonly process: Process | undefined,
    readonly run: () => void,
  ) {}

  unref() {
    return this;
  }
}

const isBefore = (a: Task, b: Task) => a.time < b.time || (a.time === b.time && a.order < b.order);

export class World {
  /** Milliseconds since the start. */
  time = 0;
  /** How far the wall clock has been set. */
  clockOffset = 0;
  /** The process whose code is running. */
  current: Process | undefined;
  /** What has happened, for the report of a failure. */
  readonly log: string[] = [];
  /** What code has thrown without catching it. */
  readonly errors: unknown[] = [];
  /** Latest first. */
  readonly #tasks: Task[] = [];
  #order = 0;

  constructor(readonly random: Random) {}

  get wallTime() {
    return START + Math.floor(this.time) + this.clockOffset;
  }

  note(text: string) {
    this.log.push(`${(this.time / 1000).toFixed(4)} ${this.current?.name ?? '-'} ${text}`);
  }

  /** Runs code later, as part of a process or of the world. */
  after(delay: number, run: () => void, process?: Process) {
    return this.at(this.time + delay, run, process);
  }

  at(time: number, run: () => void, process?: Process) {
    return this.#insert(new Task(time, process, run));
  }

  /** Resolves later, in the process that is running now. */
  sleep(delay: number) {
    return new Promise<void>((resolve) => this.after(delay, resolve, this.current));
  }

  async advance(milliseconds: number) {
    const end = this.time + milliseconds;
    for (let task = this.#tasks.at(-1); task && task.time <= end; task = this.#tasks.at(-1)) {
      this.#tasks.pop();
      const { process } = task;
      if (task.isCancelled || process?.isAlive === false) continue;
      this.time = task.time;
      if (process && process.pausedUntil > task.time) {
        // It keeps its order among those that wait, and comes before what was due only after the pause.
        task.time = process.pausedUntil;
        this.#insert(task, task.order < 0 ? task.order : ++this.#order - 2 ** 40);
        continue;
      }
      this.current = process;
      try {
        task.run();
      } catch (error) {
        this.errors.push(error);
      }
      // The promises that a task has settled belong to its process too.
      if (process) await promisesSettled();
    }
    // Rejections that nobody handles are reported between turns of the event loop.
    await new Promise((resolve) => realImmediate(resolve));
    this.current = undefined;
    this.time = end;
  }

  /** Runs `work` with the globals replaced. */
  async run<T>(work: () => Promise<T>) {
    const cancel = (task?: Task) => task && Object.assign(task, { isCancelled: true });
    const later = (run: (...args: unknown[]) => void, delay: number, ...args: unknown[]) =>
      this.after(delay, () => run(...args), this.current);
    const repeat = (run: () => void, delay: number) => {
      const task: Task = this.after(
        delay,
        () => [this.#insert(Object.assign(task, { time: this.time + delay })), run()],
        this.current,
      );
      return task;
    };
    const replacements: [object, string, unknown][] = [
      [
        globalThis,
        'setTimeout',
        (run: () => void, delay = 0, ...args: unknown[]) => later(run, Math.max(delay, 1), ...args),
      ],
      [globalThis, 'setImmediate', (run: () => void, ...args: unknown[]) => later(run, 0.01, ...args)],
      [globalThis, 'setInterval', repeat],
      ...['clearTimeout', 'clearImmediate', 'clearInterval'].map((name): [object, string, unknown] => [
        globalThis,
        name,
        cancel,
      ]),
      [Date, 'now', () => this.wallTime],
      [performance, 'now', () => this.time],
      [Math, 'random', () => this.random.next()],
    ];
    const originals = replacements.map(([owner, name]) => owner[name]);
    const onError = (error: unknown) => this.errors.push(error);
    for (const [owner, name, value] of replacements) owner[name] = value;
    process.on('unhandledRejection', onError).on('uncaughtException', onError);
    try {
      return await work();
    } finally {
      process.off('unhandledRejection', onError).off('uncaughtException', onError);
      for (const [index, [owner, name]] of replacements.entries()) owner[name] = originals[index];
    }
  }

  #insert(task: Task, order = ++this.#order) {
    task.order = order;
    let index = this.#tasks.length;
    while (index > 0 && isBefore(this.#tasks[index - 1], task)) index--;
    this.#tasks.splice(index, 0, task);
    return task;
  }
}
