import { defineService, probeProgram, runProgram, z } from '../../src/service/index.js';
import { commandAddress, logOutput } from './shared/command.js';
import { PROGRAM_DEFAULTS, programRunner, programTimeout } from './shared/run-on.js';

const NEWLINE = Buffer.from('\n');

export default defineService({
  summary: 'Run a program with the message on its standard input.',
  notes:
    'A newline is added if the message ends without one. No shell is involved, and what the program prints is ' +
    'logged. A status other than 0 rejects the message.',
  testedAgainst: 'real programs',
  options: z.object({ timeout: programTimeout }),
  address: commandAddress,
  defaults: PROGRAM_DEFAULTS,
  example: "targets = {'wc': ['wc', '-l']}",
  open({ options, log }) {
    const run = programRunner(options.timeout, log);
    return {
      send({ address: { program, arguments: args }, body }, deadline) {
        const bytes = Buffer.from(body);
        const input = bytes.at(-1) === NEWLINE[0] ? bytes : Buffer.concat([bytes, NEWLINE]);
        return run(program, deadline, async (signal) =>
          logOutput(log, program, await runProgram(program, args, { input, signal })),
        );
      },
      probe: ({ program }) => probeProgram(program),
    };
  },
});
