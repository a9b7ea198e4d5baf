import { existsSync } from 'node:fs';
import { createMask } from '../base/secrets.js';
import { counted, formatSize } from '../base/units.js';
import type { Configuration } from '../config/configuration.js';
import { openStorage } from '../delivery/storage.js';
import { oneLine, truncate } from '../service/text.js';
import { askDaemon, NoDaemon } from '../status/control.js';
import { queueOperations } from '../status/queue.js';
import type { QueueReport } from '../status/reports.js';
import { distance, reportOn, table } from './running.js';
import { type CommonOptions, commandLog, fail } from './shared.js';

type Name = keyof ReturnType<typeof queueOperations>;

/** Asks the daemon or, if none is running, opens the journal itself. */
async function perform<Result>(
  name: Name,
  input: object,
  folder: string,
  configuration: Configuration,
): Promise<Result> {
  try {
    return await askDaemon<Result>(folder, name, input);
  } catch (error) {
    if (!(error instanceof NoDaemon)) throw error;
  }
  // Where there is no folder, an empty queue would hide that the daemon keeps its state elsewhere.
  if (!existsSync(folder)) throw new Error(`there is no state folder at ${folder}: no daemon has run with it`);
  const storage = openStorage({ ...configuration.settings, state_dir: folder }, await commandLog(configuration));
  try {
    return (await queueOperations(storage.journal, createMask(configuration.secrets))[name](input)) as Result;
  } finally {
    storage.close();
  }
}

function describe({ lanes, deadLetters }: QueueReport): string[] {
  if (lanes.length === 0) return ['Nothing is waiting, and there are no dead letters.'];
  const all = lanes.reduce((sum, lane) => sum + lane.deadLetters, 0);
  const short = (text: string): string => truncate(oneLine(text), 40);
  return [
    ...table(
      ['TARGET', 'WAITING', 'SIZE', 'OLDEST', 'DEAD'],
      lanes.map((lane) => [lane.target, lane.backlog, formatSize(lane.bytes), distance(lane.oldest), lane.deadLetters]),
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

export async function run([action = 'list', which]: string[], options: CommonOptions): Promise<number> {
  const input = /^\d+$/.test(which ?? '') ? { id: Number(which) } : { target: which };
  if (action === 'list') return reportOn(options, (...at) => perform<QueueReport>('queue', input, ...at), describe);
  if (action !== 'retry' && action !== 'purge') return fail(`queue takes list, retry or purge, not ${action}`);
  return reportOn(
    options,
    (...at) => perform<{ count: number }>(action, input, ...at),
    ({ count }) => [`${action === 'retry' ? 'Queued again' : 'Deleted'}: ${counted(count, 'dead letter')}`],
  );
}
