import { describeError } from '../../base/errors.js';
import { formatDuration } from '../../base/units.js';
import { Unavailable } from '../../service/outcome.js';
import type { SourceFiles } from '../source-files.js';
import { LOAD_LIMIT_MS, UserCodeError } from '../user-module.js';
import { type Ending, type Launch, PythonProcess } from './process.js';
import type { Imported, Raised, Reply, Request, Results } from './protocol.js';

/** Time is counted in ticks, so that a stalled or suspended daemon does not take Python for hung. */
const TICK_MS = 250;
/** Python interrupts a function at its limit. One that is still running this much later cannot be reached. */
const INTERRUPT_GRACE_MS = 1000;

interface Call {
  request: Request;
  resolve(result: unknown): void;
  reject(error: Error): void;
  /** It was running at a crash, which may have had another cause. */
  suspect?: true;
}

/** An exception of the user's code. */
export class PythonError extends UserCodeError {
  constructor(readonly raised: Raised) {
    super(raised.problem, raised.place);
  }
}

/** Keeps a Python process for as long as there are requests, and replaces one that crashes or hangs. */
export class Supervisor {
  /** Loads, functions and operations on objects, which Python takes one at a time. The first is the one that runs. */
  #queued = new Map<number, Call>();
  /** Tasks and plugin calls, which run beside them. */
  #parallel = new Map<number, Call>();
  /** What a new process has to load again. */
  #loads: Request[] = [];
  /** Where the imports of each module are noted, by its number. */
  readonly #sources = new Map<number, SourceFiles>();
  #process: PythonProcess | undefined;
  #lastId = 0;
  #runningFor = 0;
  #killedFor: { reason: string; culprit: Call | undefined } | undefined;
  #closed = false;

  constructor(private launch: Launch) {}

  async load(request: Request & { op: 'load' }, sources: SourceFiles): Promise<Results['load']> {
    this.#sources.set(request.module, sources);
    const loaded = await this.request(request);
    this.#loads.push(request);
    return loaded;
  }

  unload(module: number): void {
    this.#loads = this.#loads.filter((request) => request.module !== module);
    this.#sources.delete(module);
    if (!this.#closed) this.#process?.send({ op: 'unload', module });
  }

  /** Gives the running process, and any later one, the settings of a reload. */
  configure(launch: Launch): void {
    this.launch = launch;
    this.#process?.configure(launch);
  }

  /** Loads here what another supervisor has loaded. A module that fails now is imported again when it is called. */
  async takeOver(other: Supervisor): Promise<void> {
    for (const [module, sources] of other.#sources) this.#sources.set(module, sources);
    for (const request of other.#loads) {
      await this.request(request).catch((error) => this.#reportFailedLoad(error));
      this.#loads.push(request);
    }
  }

  request<R extends Request>(request: R): Promise<Results[R['op']]> {
    return new Promise((resolve, reject) => this.#submit({ request, resolve, reject }));
  }

  /** Kills the process. The functions that wait are run by the next one. */
  replace(reason: string, culprit?: Call): void {
    if (!this.#process) return;
    this.#killedFor ??= { reason, culprit };
    this.#process.kill();
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#process?.stop();
  }

  #submit(call: Call): void {
    if (this.#closed) {
      call.reject(new Unavailable('Python has been stopped'));
      return;
    }
    const python = this.#process ?? this.#start();
    const id = ++this.#lastId;
    const { op } = call.request;
    (op === 'task' || op === 'plugin' ? this.#parallel : this.#queued).set(id, call);
    python.send({ ...call.request, id });
  }

  #start(): PythonProcess {
    const python = new PythonProcess(
      this.launch,
      (reply) => this.#settle(reply),
      (imported) => this.#noteImport(imported),
    );
    const watchdog = setInterval(() => this.#tick(), TICK_MS).unref();
    this.#process = python;
    this.#runningFor = 0;
    void python.ended.then((ending) => {
      clearInterval(watchdog);
      this.#recover(ending);
    });
    const reject = (error: Error): void => this.#reportFailedLoad(error);
    for (const request of this.#loads) this.#submit({ request, resolve: () => {}, reject });
    return python;
  }

  #reportFailedLoad(error: unknown): void {
    this.launch.host.log.error(`Python cannot load again: ${describeError(error)}`);
  }

  #noteImport({ module, file, digest }: Imported): void {
    this.#sources.get(module)?.add(file, digest ?? undefined);
  }

  #settle({ id, result, error }: Reply): void {
    const call = this.#queued.get(id) ?? this.#parallel.get(id);
    if (this.#queued.delete(id)) this.#runningFor = 0;
    else this.#parallel.delete(id);
    if (error) call?.reject(new PythonError(error));
    else call?.resolve(result);
  }

  #tick(): void {
    this.#process?.reportConnection();
    const [running] = this.#queued.values();
    if (!running) return;
    const limit = running.request.op === 'load' ? LOAD_LIMIT_MS : this.launch.setup.limit;
    if (this.#runningFor >= limit + INTERRUPT_GRACE_MS) {
      this.replace(`${nameOf(running.request)} took longer than ${formatDuration(limit)}`, running);
    }
    this.#runningFor += TICK_MS;
  }

  #recover(ending: Ending): void {
    const queued = [...this.#queued.values()];
    const parallel = [...this.#parallel.values()];
    const killedFor = this.#killedFor;
    this.#queued = new Map();
    this.#parallel = new Map();
    this.#process = undefined;
    this.#killedFor = undefined;

    if (!ending.started) {
      const problem = `${this.launch.interpreter} cannot be run: ${ending.reason}`;
      const fix = 'install Python 3.9 or later, or name its program with python = … in [defaults]';
      for (const call of parallel) call.reject(new Unavailable(problem));
      for (const call of queued) call.reject(new UserCodeError(problem, undefined, fix));
      return;
    }

    const reason = killedFor ? `Python was ended, because ${killedFor.reason}` : ending.reason;
    if (!this.#closed && this.#loads.length > 0) {
      this.launch.host.log.error(`${reason}. It is started again, and its modules lose their variables.`);
    }
    // A plugin that may be the cause gets only so many attempts. Any other waits for as long as it takes.
    const [running] = queued;
    const Failure = killedFor || running || this.#closed ? Unavailable : Error;
    for (const call of parallel) call.reject(new Failure(reason));

    // If loading again is what fails, the first call behind it takes the blame, or this would never end.
    const waiting = queued.filter(({ request }) => !this.#loads.includes(request));
    const [first] = waiting;
    const isGuilty = killedFor ? running !== undefined && killedFor.culprit === running : first?.suspect;
    if (isGuilty) waiting.shift()?.reject(new UserCodeError(reason));
    else if (first && !killedFor) first.suspect = true;
    for (const call of waiting) this.#submit(call);
  }
}

function nameOf(request: Request): string {
  if (request.op === 'operate') return 'a call from a format or template';
  return 'name' in request ? `${request.name}()` : 'an import';
}
