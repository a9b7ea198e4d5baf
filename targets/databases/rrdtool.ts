import { open } from 'node:fs/promises';
import {
  cite,
  defineService,
  type Job,
  listOf,
  type Markup,
  ProgramFailed,
  Rejected,
  runProgram,
  text,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { NOTHING_TO_STORE, timeOf, UNFILLED } from '../shared/reading.js';
import { isMissingWord } from '../shared/values.js';

const NUMBER = /^([+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|U)$/i;
const UPDATE = /^(N|\d+(\.\d+)?)(:[\w.+-]*)+$/;
const OPTION_FOR_FORMATS = /^(-t|--template|-s|--skip-past-updates)(=|$)/;
const TAKES_VALUE = /^(-t|--template|-d|--daemon)$/;
const CANNOT_OPEN = /opening '|is not an RRD file/;
const NOT_NOW = /could not lock|Permission denied|No space left|Read-only file system|rrdcached/i;

/** Data stays within its word, and begins neither an option nor an absolute path. */
const wordMarkup: Markup = (before) => (data) => {
  const beginsWord = /(^|\s)$/.test(before);
  if (/\s/.test(data) || (beginsWord && /^[/-]/.test(data) && !NUMBER.test(data))) {
    throw new Error(`${cite(data)} would change the arguments of rrdtool`);
  }
  return data;
};

function wordsOf(job: Job<unknown>): string[] {
  const { message, formatted } = job;
  const given = message.trim();
  if (job.unfilled) throw UNFILLED;
  if (isMissingWord(given)) throw NOTHING_TO_STORE;
  const words = NUMBER.test(given) ? [`N:${given}`] : given.split(/\s+/);
  const isAllowed = (word: string): boolean =>
    formatted
      ? word.startsWith('-')
        ? OPTION_FOR_FORMATS.test(word)
        : !word.split('/').includes('..')
      : UPDATE.test(word);
  const wrong = words.find((word) => !isAllowed(word));
  if (wrong !== undefined) throw new Rejected(`${cite(wrong)} is neither a number nor time:value`);
  // "Now" is when the reading was taken, however long it has waited.
  return words.map((word) => word.replace(/^N:/, `${(timeOf(job) / 1000).toFixed(6)}:`));
}

function fileAmong(args: string[]): string | undefined {
  return args.find((arg, position) => !arg.startsWith('-') && !TAKES_VALUE.test(args[position - 1] ?? ''));
}

/** rrdtool leaves its changes in the system's cache. */
async function sync(file = ''): Promise<void> {
  // Behind rrdcached, the file may be on another machine.
  const handle = await open(file).catch(() => undefined);
  await handle?.datasync().finally(() => handle.close());
}

export default defineService({
  summary: 'Update a round-robin database with the rrdtool program.',
  notes:
    'A message is a number, which is stored at its time of arrival, or updates such as `N:21.5:40`. A format may ' +
    'also give the file and `--template`, as in `/srv/rrd/{sensor}.rrd -t batt {ts}:{batt}`.',
  testedAgainst: 'rrdtool',
  options: z.object({ program: text.prefault('rrdtool').describe('Path of the program.') }),
  address: listOf(text, 0).describe('Arguments of `rrdtool update`, to which the message is added.'),
  example: "targets = {'living': ['/srv/rrd/living.rrd', '--template', 'temp']}",
  markup: () => wordMarkup,
  open({ options: { program } }) {
    async function run(args: string[], hasFixedFile: boolean, signal: AbortSignal): Promise<void> {
      await runProgram(program, args, { env: { LC_ALL: 'C' }, signal }).catch((error: unknown) => {
        const output = error instanceof ProgramFailed ? error.output : '';
        const waits = NOT_NOW.test(output) || (hasFixedFile && CANNOT_OPEN.test(output));
        throw waits ? new Unavailable(output.trim()) : error;
      });
    }

    return {
      async send(job, signal) {
        const args = [...job.address, ...wordsOf(job)];
        await run(['update', ...args], fileAmong(job.address) !== undefined, signal);
        await sync(fileAmong(args));
      },
      probe(address, signal) {
        const file = fileAmong(address);
        return run(file === undefined ? ['--version'] : ['last', file], true, signal);
      },
    };
  },
});
