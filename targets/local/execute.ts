import { tmpdir } from 'node:os';
import {
  type Difference,
  defineService,
  flag,
  type Job,
  probeProgram,
  Rejected,
  type RuleOutline,
  runProgram,
  text,
  z,
} from '../../src/service/index.js';
import { commandAddress, logOutput } from './shared/command.js';
import { PROGRAM_DEFAULTS, programRunner, programTimeout } from './shared/run-on.js';
import {
  appendFormat,
  looksLikeOption,
  namesCommand,
  openQuote,
  referenceTo,
  type ScriptPart,
  scriptPosition,
} from './shared/script.js';

const VARIABLE = 'MQTTWARN_TEXT';
const ALLOW_CODE = 'or set allow_code = True if every publisher may run commands';
/** What a shell reads as more than text, by the quote that it stands in. */
const SHELL_SYNTAX: Record<string, RegExp> = { '': /[\s;&|<>()$`"'\\*?~#]/, '"': /[$`"\\]/, "'": /'/ };

const options = z.object({
  text_replace: text
    .refine((marker) => marker !== '', 'is empty')
    .prefault('[TEXT]')
    .describe('Marker in the arguments that stands for the message.'),
  allow_options: flag.prefault(false).describe('True lets data begin an argument with a dash.'),
  allow_code: flag
    .prefault(false)
    .describe(
      'True puts the message in as it is, also as program or script. Whoever can publish can then run anything.',
    ),
  timeout: programTimeout,
});

type Options = z.output<typeof options>;
type Address = z.output<typeof commandAddress>;

/** The message as the user's text and data, if one of the rule's formats gives exactly this message. */
function partsOf({ written, formatted, data, message }: Job<Address>): ScriptPart[] | undefined {
  return (formatted ? written : [])
    .map(({ format }) => format?.split(data))
    .find((parts) => parts?.map((part) => (typeof part === 'string' ? part : part.data)).join('') === message);
}

/** The start of the message, as far as data makes it. */
function leadingData(job: Job<Address>): string {
  const { written, formatted, message } = job;
  if (formatted && written.some(({ prefix }) => prefix !== '' && message.startsWith(prefix))) return '';
  const parts = partsOf(job) ?? [{ data: message }];
  const end = parts.findIndex((part) => typeof part === 'string');
  const lead = parts.slice(0, end < 0 ? undefined : end).map((part) => (typeof part === 'string' ? part : part.data));
  return lead.join('') === '-' ? message : lead.join('');
}

function fillScript(script: string, job: Job<Address>, env: Record<string, string>, given: Options): string {
  return script.split(given.text_replace).reduce((before, after) => {
    if (job.message.includes('\0')) throw new Rejected('the message holds a NUL character');
    if (!namesCommand(before)) {
      env[VARIABLE] = job.message;
      return before + referenceTo(VARIABLE, before) + after;
    }
    const parts = partsOf(job) ?? [{ data: job.message }];
    return appendFormat(before, [...parts, after], env, given.allow_options);
  });
}

/** The positions in a command at which the message could be read as an option. */
function optionPositions(command: string[], { text_replace, allow_options }: Options): number[] {
  const end = command.includes('--') ? command.indexOf('--') : scriptPosition(command);
  const positions = [...command.keys()].filter((at) => at > 0 && command[at]?.startsWith(text_replace));
  return allow_options ? [] : positions.filter((at) => end < 0 || at < end);
}

function fillCommand(job: Job<Address>, given: Options): { command: string[]; env: Record<string, string> } {
  const { text_replace: marker, allow_code } = given;
  const { program, arguments: args } = job.address;
  const written = [program, ...args];
  const env: Record<string, string> = {};
  const insert = (word: string): string => word.split(marker).join(job.message);
  if (allow_code) return { command: written.map(insert), env };
  if (program.includes(marker) && !partsOf(job)?.every((part) => typeof part === 'string')) {
    throw new Rejected(`data cannot be part of the program's name`);
  }
  const lead = job.message.startsWith('-') ? leadingData(job) : '';
  const isOption = (at: number): boolean => looksLikeOption(lead === '-' ? insert(written[at] ?? '') : lead);
  if (optionPositions(written, given).some(isOption)) {
    throw new Rejected(`${program} would read the message as an option; put '--' before it, or set allow_options`);
  }
  const script = scriptPosition(written);
  return {
    command: written.map((word, at) => (at === script ? fillScript(word, job, env, given) : insert(word))),
    env,
  };
}

/** `before` is the script up to the marker. */
function scriptDifference(before: string, marker: string, { text: written }: RuleOutline): Difference | undefined {
  const format = written?.format;
  if (namesCommand(before)) {
    const isFromData =
      !format || format.slots.some((slot) => !/[df]$/.test(slot.spec) && namesCommand(before + slot.before));
    const message = 'data cannot name a command of the script, so only a format that writes the commands out is run';
    return isFromData ? { message, fix: `write the command before the first placeholder, ${ALLOW_CODE}` } : undefined;
  }
  const quote = openQuote(before);
  const literal = format ? format.literal : (written?.prefix ?? '');
  if (!SHELL_SYNTAX[quote]?.test(literal) && (format || quote !== '')) return undefined;
  return {
    message: `in the script, ${marker} is one word of text, where mqttwarn lets the shell split and read it`,
    fix: `write "${marker}" if that is meant; else make the script just ${marker}, and write the whole command in format`,
  };
}

function differences(given: Options, { program, arguments: args }: Address, outline: RuleOutline): Difference[] {
  const { text_replace: marker, allow_code } = given;
  if (allow_code) return [];
  const command = [program, ...args];
  const pieces = command[scriptPosition(command)]?.split(marker) ?? [];
  const found = pieces
    .slice(1)
    .flatMap((_, at) => scriptDifference(pieces.slice(0, at + 1).join('x'), marker, outline) ?? []);
  if (program.includes(marker) && !outline.text?.format?.isConstant) {
    found.push({
      message: `data in ${marker} cannot name the program`,
      fix: `give each program a target, ${ALLOW_CODE}`,
    });
  }
  const [first] = outline.text?.format?.slots ?? [];
  const starts = first?.before === '' ? (outline.piecesOf(first.name) ?? []) : outline.returns;
  if (optionPositions(command, given).length > 0 && starts.some((piece) => /^--?[a-z]/i.test(piece))) {
    found.push({
      message: `an option that a function writes into ${marker} is rejected`,
      fix: 'set allow_options = True',
    });
  }
  return found;
}

export default defineService({
  summary: 'Run a program with the message as an argument.',
  notes:
    'The program runs in the temporary folder, without a shell, and what it prints is logged. A status other than 0 ' +
    'rejects the message. Data cannot name the program, and data that would be read as an option is rejected, unless ' +
    `\`--\` comes before it. In the script of \`sh -c\` the marker stands for the quoted variable \`${VARIABLE}\`. ` +
    "Where it stands in place of a command, the rule's `format` is the script, and each of its values is one word.",
  testedAgainst: 'real programs',
  options,
  address: commandAddress,
  defaults: PROGRAM_DEFAULTS,
  example: "targets = {'touch': ['touch', '/tmp/executed'], 'say': ['espeak', '--', '[TEXT]']}",
  needs: 'written text',
  differences,
  open({ options: given, log }) {
    const run = programRunner(given.timeout, log);
    return {
      async send(job, deadline) {
        const { command, env } = fillCommand(job, given);
        const [program = '', ...args] = command;
        await run(program, deadline, async (signal) =>
          logOutput(log, program, await runProgram(program, args, { cwd: tmpdir(), env, signal })),
        );
      },
      probe: ({ program }) =>
        program.includes(given.text_replace) ? Promise.resolve() : probeProgram(program, tmpdir()),
    };
  },
});
