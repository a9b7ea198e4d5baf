import { tmpdir } from 'node:os';
import { defineService, flag, probeProgram, Rejected, runProgram, text, z } from '../../src/service/index.js';
import { commandAddress, logOutput } from './shared/command.js';

/** A dash and more, unless it is a negative number. */
const OPTION = /^-(?!\d+(\.\d+)?$)./s;
const SHELL = /(^|\/)(ba|da|z|k|a)?sh$/;
const VARIABLE = 'MQTTWARN_TEXT';
/** Gives exactly one word, inside double quotes and outside. */
const REFERENCE = `\${${VARIABLE}+"$${VARIABLE}"}`;

/** The position of the script in `sh -c SCRIPT`, also behind a program such as `timeout`, or -1. */
function scriptPosition(command: string[]): number {
  const shell = command.findIndex((word) => SHELL.test(word));
  const option = shell < 0 ? -1 : command.findIndex((word, at) => at > shell && /^-[a-z]*c[a-z]*$/.test(word));
  return option < 0 ? -1 : option + 1;
}

/** Turns each marker into a reference to the variable, quoted to suit its place, so that no message becomes code. */
function referToVariable(script: string, marker: string): string {
  return script.split(marker).reduce((before, after) => {
    const openQuote = before.replace(/\\.|'[^']*'|"(\\.|[^"\\])*"|(['"]).*/gs, '$2').match(/['"]/)?.[0];
    return before + (openQuote === "'" ? `'${REFERENCE}'` : REFERENCE) + after;
  });
}

export default defineService({
  summary: 'Run a program with the message as an argument.',
  notes:
    'The program runs in the temporary folder, without a shell, and what it prints is logged. A status other than 0 ' +
    'rejects the message, and so does outlasting `timeout`. The message cannot name the program. In the script of `sh -c` ' +
    `the marker stands for the quoted variable \`${VARIABLE}\`. A message that would be read as an option is ` +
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
    function fillArguments(
      program: string,
      args: string[],
      message: string,
    ): { filled: string[]; env: Record<string, string> } {
      if (program.includes(marker)) throw new Rejected(`${marker} cannot be part of the program's name`);
      const script = scriptPosition([program, ...args]) - 1;
      const endOfOptions = args.includes('--') ? args.indexOf('--') : script;
      const filled = args.map((arg, position) => {
        if (position === script) return referToVariable(arg, marker);
        const withMessage = arg.split(marker).join(message);
        const mayBeOption = !allow_options && (endOfOptions < 0 || position < endOfOptions);
        if (mayBeOption && arg.startsWith(marker) && OPTION.test(withMessage)) {
          throw new Rejected(
            `${program} would read the message as an option; put '--' before it, or set allow_options`,
          );
        }
        return withMessage;
      });
      if (!args[script]?.includes(marker)) return { filled, env: {} };
      if (message.includes('\0')) throw new Rejected('the message holds a NUL character');
      return { filled, env: { [VARIABLE]: message } };
    }

    return {
      async send({ address: { program, arguments: args }, message }, signal) {
        const { filled, env } = fillArguments(program, args, message);
        logOutput(log, program, await runProgram(program, filled, { cwd: tmpdir(), env, signal }));
      },
      probe: ({ program }) => probeProgram(program, tmpdir()),
    };
  },
});
