import {
  defineService,
  describeError,
  type Job,
  oneLine,
  oneOf,
  port,
  positional,
  runProgram,
  type Severity,
  text,
  truncateBytes,
  Unavailable,
  writeBatch,
  z,
} from '../../src/service/index.js';
import { ownTitle } from './shared/title.js';

/** By priority, from -2 to 5. */
const LEVELS = ['debug', 'info', 'notice', 'warning', 'err', 'crit', 'alert', 'emerg'] as const;
const LEVEL_OF_SEVERITY: Record<Severity, string> = {
  info: 'notice',
  success: 'notice',
  warning: 'warning',
  failure: 'crit',
};
const FACILITIES = 'kernel kern user mail daemon auth authpriv ftp lpr news uucp cron syslog'.split(' ');
const LOCAL_FACILITIES = Array.from({ length: 8 }, (_, number) => `local${number}`);
const OPTIONS = ['pid', 'cons', 'ndelay', 'nowait', 'perror'];
/** With its header, this stays within the 8 KiB that syslog servers take by default. */
const MAX_MESSAGE_BYTES = 7900;
const MAX_TAG_LENGTH = 32;

const address = z.preprocess(
  // The level may be left out of the list.
  (written) =>
    Array.isArray(written) && OPTIONS.includes(written[1]) ? [written[0], null, ...written.slice(1)] : written,
  positional({
    facility: oneOf(...FACILITIES, ...LOCAL_FACILITIES)
      .prefault('user')
      .describe('Facility. `kernel` arrives as `user`.'),
    level: oneOf(...LEVELS, 'warn', 'error')
      .optional()
      .describe('Level for messages of priority 0. It may be left out.'),
    option: oneOf(...OPTIONS)
      .optional()
      .describe('`pid` adds the process id, and `perror` a copy in our own log.'),
  }),
);
type Address = z.output<typeof address>;

function levelOf({ priority, severity, address }: Job<Address>): string {
  if (priority === 0) return address.level ?? LEVEL_OF_SEVERITY[severity];
  return LEVELS[Math.max(priority + 2, 0)] ?? 'emerg';
}

export default defineService({
  summary: 'Send messages to the system log, or to a syslog server over UDP.',
  notes:
    "The rule's title is the tag. Priorities from -2 to 5 are the levels from `debug` to `emerg`; with 0, the level " +
    "is the target's, or follows the rule's severity. It needs the `logger` program, on Linux that of util-linux.",
  testedAgainst: 'a syslog socket',
  options: z.object({
    socket: text.optional().describe('Path of the socket. Default: `/dev/log`.'),
    host: text.optional().describe('A server to send to over UDP, in place of the socket.'),
    port: port.prefault(514).describe('Its port.'),
    tag: text.prefault('mqttwarn').describe('Tag for rules without a title.'),
  }),
  address,
  example: "targets = {'user': ['user', 'pid'], 'alarms': ['local0', 'warn', 'pid']}",
  open({ options, log }) {
    const isLinux = process.platform === 'linux';
    const destination = [
      ...(isLinux ? ['--socket-errors=on', '--size=8100'] : []),
      ...(options.socket ? [`--socket=${options.socket}`] : []),
      ...(options.host ? [`--server=${options.host}`, `--port=${options.port}`, '--udp', '--rfc3164'] : []),
    ];

    function headerOf(job: Job<Address>): string[] {
      const title = ownTitle(job) ?? options.tag;
      const tag = title.replace(/[^\w./-]+/g, '_').slice(0, MAX_TAG_LENGTH) || options.tag;
      const pid = job.address.option === 'pid' ? [isLinux ? `--id=${process.pid}` : '-i'] : [];
      return ['-t', tag, '-p', `${job.address.facility.replace('kernel', 'kern')}.${levelOf(job)}`, ...pid];
    }

    async function runLogger(args: string[], input: string, signal: AbortSignal): Promise<void> {
      // Whatever goes wrong here, such as a missing or full socket, is not the fault of a message.
      const output = await runProgram('logger', [...destination, ...args], { input, signal }).catch((error) => {
        throw new Unavailable(describeError(error));
      });
      if (output !== '') throw new Unavailable(oneLine(output).trim());
    }

    return {
      sendBatch(jobs, signal) {
        // One run of the program takes consecutive messages that have the same tag and level.
        let [run, previous] = [0, ''];
        return writeBatch(jobs, signal, {
          placeOf(job) {
            const header = headerOf(job).join();
            if (header !== previous) run++;
            previous = header;
            return String(run);
          },
          open: (_, first) => ({
            async write(some) {
              const lines = some.map(({ message }) => truncateBytes(oneLine(message), MAX_MESSAGE_BYTES));
              await runLogger(headerOf(first), `${lines.join('\n')}\n`, signal);
              if (first.address.option === 'perror') for (const line of lines) log.info(line);
            },
          }),
        });
      },
      probe: (_, signal) => runLogger([], '', signal),
    };
  },
});
