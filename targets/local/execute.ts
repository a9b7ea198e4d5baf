import { tmpdir } from 'node:os';
import { defineService, flag, Rejected, runProgram, text, z } from '../../src/service/index.js';
import { commandAddress, logOutput, probeProgram } from './shared/command.js';

/** A dash and more, unless it is a negative number. */
const OPTION = /^-(?!\d+(\.\d+)?$)./s;
const SHELL = /(^|\/)(ba|da|z|k|a)?sh$/;

/** The position of the script in `sh -c SCRIPT`, or -1. */
function scriptPosition(program: string, args: string[]): number {
  const option = SHELL.test(program) ? args.findIndex((arg) => /^-[a-z]*c$/.test(arg)) : -1;
  return option < 0 ? -1 : option + 1;
}

export default defineService({
  summary: 'Run a program with the message as an argument.',
  notes:
    'The program runs in the temporary folder, without a shell, and what it prints is logged. A status other than 0 ' +
    'rejects the message, and so does outlasting `timeout`. The message cannot name the program or be part of a ' +
    "shell's script: write `['sh', '-c', 'echo \"$1\"', 'sh', '[TEXT]']`. A message that would be read as an option is " +
    'rejected, unless `--` comes before it.',
  testedAgainst: 'real programs',
  options: z.object({
    text_replace: text
      .refine((marker) => marker !== '', 'is empty')
      .prefault('[TEXT]')
      .describe('Marker in the arguments that stands for the message.'),
    allow_options: flag.prefault(false).describe('True lets a message begin an argument with a dash.'),
  }),
  address: commandAddress,
  example: "targets = {'touch': ['touch', '/tmp/executed'], 'say': ['espeak', '--', '[TEXT]']}",
  open({ options: { text_replace: marker, allow_options }, log }) {
    function checkMarkers(program: string, args: string[]): void {
      if (program.includes(marker)) throw new Rejected(`${marker} cannot be part of the program's name`);
      if (args[scriptPosition(program, args)]?.includes(marker)) {
        throw new Rejected(
          `${marker} cannot be part of a script; write "$1" there, and add 'sh', '${marker}' after it`,
        );
      }
    }

    function fillArguments(program: string, args: string[], message: string): string[] {
      const endOfOptions = args.includes('--') ? args.indexOf('--') : scriptPosition(program, args);
      return args.map((arg, position) => {
        const filled = arg.split(marker).join(message);
        const mayBeOption = !allow_options && (endOfOptions < 0 || position < endOfOptions);
        if (mayBeOption && arg.startsWith(marker) && OPTION.test(filled)) {
          throw new Rejected(
            `${program} would read the message as an option; put '--' before it, or set allow_options`,
          );
        }
        return filled;
      });
    }

    return {
      async send({ address: { program, arguments: args }, message }, signal) {
        checkMarkers(program, args);
        const output = await runProgram(program, fillArguments(program, args, message), { cwd: tmpdir(), signal });
        logOutput(log, program, output);
      },
      async probe({ program, arguments: args }) {
        checkMarkers(program, args);
        await probeProgram(program, tmpdir());
      },
    };
  },
});
