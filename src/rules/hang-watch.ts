import { Worker } from 'node:worker_threads';
import { CALL_LIMIT_MS } from '../functions/user-module.js';

const TICK_MS = 500;
/** The places in the shared memory: a number that grows while the event loop turns, and how many calls are open. */
const [PULSE, OPEN_CALLS] = [0, 1];

/** The thread counts its own ticks, so that a process which was frozen as a whole does not seem to hang. */
const THREAD = `
const { workerData: { shared, descriptor, mark } } = require('node:worker_threads');
const { writeSync } = require('node:fs');
let pulse = 0, ticks = 0;
setInterval(() => {
  ticks = shared[${OPEN_CALLS}] > 0 && shared[${PULSE}] === pulse ? ticks + 1 : 0;
  pulse = shared[${PULSE}];
  if (ticks * ${TICK_MS} < ${CALL_LIMIT_MS}) return;
  try {
    writeSync(descriptor, mark, 0);
    writeSync(2, 'mqttwarn: a function has not returned within ${CALL_LIMIT_MS / 1000}s, so the daemon ends\\n');
  } finally {
    process.kill(process.pid, 'SIGKILL');
  }
}, ${TICK_MS});`;

/** Ends the process when a JavaScript function blocks it, which nothing on the main thread could do. */
export class HangWatch {
  readonly #shared = new Int32Array(new SharedArrayBuffer(8));
  /** Started by the first call, so that a daemon without such functions has no second thread. */
  #thread: { worker: Worker; timer: NodeJS.Timeout } | undefined;

  /** Before it ends the process, the thread writes `mark` to the start of this file. */
  enter(descriptor: number, mark: string): void {
    this.#thread ??= this.#start(descriptor, mark);
    Atomics.add(this.#shared, PULSE, 1);
    Atomics.add(this.#shared, OPEN_CALLS, 1);
  }

  leave(): void {
    Atomics.sub(this.#shared, OPEN_CALLS, 1);
  }

  close(): void {
    clearInterval(this.#thread?.timer);
    void this.#thread?.worker.terminate();
  }

  #start(descriptor: number, mark: string): { worker: Worker; timer: NodeJS.Timeout } {
    const shared = this.#shared;
    const worker = new Worker(THREAD, { eval: true, workerData: { shared, descriptor, mark }, execArgv: [] });
    worker.unref();
    return { worker, timer: setInterval(() => Atomics.add(shared, PULSE, 1), TICK_MS).unref() };
  }
}
