import { existsSync } from 'node:fs';
import { Notified } from '../alerts/notified.js';
import { Reporter } from '../base/reporter.js';
import { createMask } from '../base/secrets.js';
import { counted, formatSize } from '../base/units.js';
import type { Configuration } from '../config/configuration.js';
import { Diagnostics } from '../config/diagnostics.js';
import { DeadLetters } from '../delivery/dead-letters.js';
import { Dispatcher } from '../delivery/dispatcher.js';
import { TargetRecords } from '../delivery/monitor.js';
import { inertHost } from '../functions/contract.js';
import { Journal } from '../journal/journal.js';
import { openStorage } from '../journal/storage.js';
import type { Target } from '../service/target.js';
import { oneLine, truncate } from '../service/text.js';
import { State } from '../state/state.js';
import { askDaemon, NoDaemon } from '../status/control.js';
import { queueOperations } from '../status/queue.js';
import type { QueueReport } from '../status/reports.js';
import { distance, reportOn, table } from './running.js';
import { type CommonOptions, commandLog, fail, withSetup } from './shared.js';

type Name = keyof ReturnType<typeof queueOperations>;

interface Input {
  target?: string | undefined;
  id?: number;
  to?: string | undefined;
}

/** What each action says of its count. */
const DONE: Record<Exclude<Name, 'queue'>, (count: number) => string> = {
  retry: (count) => `Queued again: ${counted(count, 'dead letter')}`,
  purge: (count) => `Deleted: ${counted(count, 'dead letter')}`,
  flush: (count) => `Tried again now: ${counted(count, 'waiting target')}`,
  skip: (count) => `Skipped: ${counted(count, 'message')}`,
};

/** Opens the journal of a daemon that is not running. Nothing is sent. */
async function performOffline(
  name: Name,
  input: Input,
  folder: string,
  configuration: Configuration,
): Promise<unknown> {
  const reporter = new Reporter(await commandLog(configuration), createMask(configuration.secrets));
  const { log, mask } = reporter;
  let targets: readonly Target[] = [];
  if (input.to !== undefined) {
    const loaded = { configuration, diagnostics: new Diagnostics() };
    targets = await withSetup(loaded, inertHost(log), async (setup) => setup.targets.all);
  }
  const storage = await openStorage({ ...configuration.settings, state_dir: folder }, log);
  const journal = new Journal(storage.store);
  try {
    const deadLetters = new DeadLetters(journal);
    const notified = new Notified(new State(journal, log));
    const targetRecords = new TargetRecords();
    const dispatcher = new Dispatcher({ journal, notified, deadLetters, targetRecords, reporter, mayAct: () => false });
    return await queueOperations(
      { journal, deadLetters, dispatchers: () => [dispatcher], targets: () => targets },
      mask,
    )[name](input);
  } finally {
    await journal.close();
    storage.folder?.release();
  }
}

/** Asks the daemon or, if none is running, opens the journal itself. */
async function perform<Result>(
  name: Name,
  input: Input,
  folder: string,
  configuration: Configuration,
): Promise<Result> {
  try {
    return await askDaemon<Result>(folder, name, input);
  } catch (error) {
    if (!(error instanceof NoDaemon) || name === 'flush') throw error;
  }
  // Where there is no folder, an empty queue would hide that the daemon keeps its state elsewhere.
  if (!existsSync(folder)) throw new Error(`there is no state folder at ${folder}: no daemon has run with it`);
  return (await performOffline(name, input, folder, configuration)) as Result;
}

function describe({ lanes: queues, deadLetters }: QueueReport): string[] {
  if (queues.length === 0) return ['Nothing is waiting, and there are no dead letters.'];
  const all = queues.reduce((sum, queue) => sum + queue.deadLetters, 0);
  const short = (text: string): string => truncate(oneLine(text), 40);
  return [
    ...table(
      ['TARGET', 'WAITING', 'SIZE', 'OLDEST', 'DEAD'],
      queues.map((one) => [one.target, one.backlog, formatSize(one.bytes), distance(one.oldest), one.deadLetters]),
    ),
    ...table(
      ['ID', 'AGE', 'TARGET', 'TOPIC', 'MESSAGE', 'REASON'],
      deadLetters.map((one) => [
        one.id,
        distance(one.died),
        one.target,
        short(one.topic),
        short(one.message),
        one.reason,
      ]),
    ),
    ...(all > deadLetters.length ? [`These are ${deadLetters.length} of ${counted(all, 'dead letter')}.`] : []),
  ];
}

export async function run(
  [action = 'list', which]: string[],
  options: CommonOptions & Pick<Input, 'to'>,
): Promise<number> {
  const { to } = options;
  const input: Input = /^\d+$/.test(which ?? '') ? { id: Number(which), to } : { target: which, to };
  if (to !== undefined && action !== 'retry') return fail('--to goes with queue retry');
  if (action === 'list') return reportOn(options, (...at) => perform<QueueReport>('queue', input, ...at), describe);
  if (!Object.hasOwn(DONE, action)) return fail(`queue takes list, retry, purge, flush or skip, not ${action}`);
  if (action === 'skip' && !input.target) return fail('queue skip needs the name of a target');
  if (action === 'flush' && input.id !== undefined) return fail('queue flush takes the name of a target, not an id');
  const name = action as keyof typeof DONE;
  return reportOn(
    options,
    (...at) => perform<{ count: number }>(name, input, ...at),
    ({ count }) => [DONE[name](count)],
  );
}
