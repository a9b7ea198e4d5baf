import { defineService, ProgramFailed, probeProgram, runProgram, text, Unavailable } from '../../src/service/index.js';
import { composeMail, mailMarkup, mailOptions, recipients } from './shared/compose.js';

/** The statuses of sysexits.h that say nothing against the mail: no host or service, system, login or setup trouble. */
const TRY_LATER = new Set<unknown>([68, 69, 71, 72, 73, 74, 75, 77, 78]);

export default defineService({
  summary: "Send mail through the system's sendmail program.",
  notes:
    'Postfix, Exim, msmtp and others provide that program. The mail is the same as from `smtp`, and counts as ' +
    'delivered when the program has accepted it.',
  testedAgainst: 'msmtp',
  options: mailOptions.extend({
    sender: mailOptions.shape.sender.prefault('mqttwarn').describe('The From address, with or without a name.'),
    path: text.prefault('/usr/sbin/sendmail').describe('The program.'),
  }),
  address: recipients,
  example: "sender = House <alerts@example.org>\ntargets = {'admin': ['root', 'phone@example.net']}",
  defaults: { timeout: '60s' },
  markup: (options) => mailMarkup(options),
  open: ({ options }) => ({
    async send(job, signal) {
      const { from, to, bytes } = await composeMail(job, options, 'unix');
      try {
        await runProgram(options.path, ['-i', '-f', from, '--', ...to], { input: bytes, signal });
      } catch (error) {
        const tryLater = signal.aborted || (error instanceof ProgramFailed && TRY_LATER.has(error.status));
        throw tryLater && error instanceof Error ? new Unavailable(error.message) : error;
      }
    },
    probe: () => probeProgram(options.path),
  }),
});
