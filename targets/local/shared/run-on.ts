// As in mqttwarn, a program that takes long runs to its end while its target goes on to the next message.
import { describeError, type Logger, positiveDuration, type z } from '../../../src/service/index.js';

const WAIT_MS = 10_000;
/** Beyond this many of one section, a target waits for its program. */
const MOST_RUNNING_ON = 32;

export const programTimeout: z.ZodType<number | undefined> = positiveDuration
  .optional()
  .describe(
    'Kills a program that takes longer, and rejects its message. Without it, one that takes over 10 s runs on.',
  );

/** The section's `timeout` is the service's own, so the limit of a send has to stay out of its way. */
export const PROGRAM_DEFAULTS = { timeout: '7d' };

export type ProgramRunner = (
  program: string,
  signal: AbortSignal,
  work: (signal: AbortSignal) => Promise<void>,
) => Promise<void>;

/** Gives `work` the section's `timeout`. Without one, its send succeeds after 10 s, and a later failure is logged. */
export function programRunner(timeout: number | undefined, log: Logger): ProgramRunner {
  let runningOn = 0;
  return (program, signal, work) =>
    new Promise((resolve, reject) => {
      signal.throwIfAborted();
      const controller = new AbortController();
      const abort = (): void => controller.abort(signal.reason);
      signal.addEventListener('abort', abort);
      const running = work(controller.signal);

      function runOn(): void {
        if (runningOn >= MOST_RUNNING_ON) return;
        runningOn++;
        signal.removeEventListener('abort', abort);
        log.info(`${program} is still running, and is no longer waited for`);
        void running.catch((error) => log.error(describeError(error))).finally(() => runningOn--);
        resolve();
      }

      const timer = timeout === undefined ? setTimeout(runOn, WAIT_MS) : setTimeout(abort, timeout);
      void running.then(resolve, reject).finally(() => {
        clearTimeout(timer);
        signal.removeEventListener('abort', abort);
      });
    });
}
