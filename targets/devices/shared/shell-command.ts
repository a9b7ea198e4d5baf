// A command line for a remote POSIX shell, in which each `%s` stands for text that the shell must not read.
import { Rejected, text, z } from '../../../src/service/index.js';

/** The command between its slots. Each part but the last ends outside quotes, and each but the first begins there. */
type ShellCommand = readonly string[];

/** After these, a shell reads quotes by other rules, or reads the text a second time. */
const UNSAFE_OUTSIDE_QUOTES = /^(`|<<|\$'|\$\(\(|\$\[|\$\{(?!\w+\})|\(\()/;
const UNSAFE_IN_DOUBLE_QUOTES = /^(`|\$\(|\$\[|\$\{(?!\w+\}))/;
/** The word that follows is a script for a second shell. */
const SECOND_SHELL = /\b(eval|(?:(?:a|ba|da|k|z)?sh|su)\b[^'";|&]*\s-\w*c)\s+$/;

export const shellCommand: z.ZodType<ShellCommand> = text.transform((source, context) => {
  const parts: string[] = [];
  let part = '';
  let quote = '';
  let unsafe: string | undefined;
  let wordStart = 0;
  for (const { 0: token, index } of source.matchAll(/%[%s]|\\[^%]|[\s\S]/g)) {
    if (token === '%s') {
      if (quote !== "'") unsafe ??= /(?<!\\)(?:\\\\)*([\\$])$/.exec(part)?.[1];
      unsafe ??= SECOND_SHELL.exec(source.slice(0, wordStart))?.[1];
      if (unsafe) {
        context.addIssue({ code: 'custom', message: `cannot quote a %s that comes after ${unsafe}` });
        return z.NEVER;
      }
      parts.push(part + quote);
      part = quote;
      continue;
    }
    part += token === '%%' ? '%' : token;
    if (quote === "'") {
      if (token.endsWith("'")) quote = '';
      continue;
    }
    unsafe ??= (quote ? UNSAFE_IN_DOUBLE_QUOTES : UNSAFE_OUTSIDE_QUOTES).exec(source.slice(index))?.[0];
    if (!quote && token === '#' && /(^|[\s;&|()])#$/.test(part)) unsafe ??= token;
    if (!quote && /^\s$/.test(token)) wordStart = index + 1;
    if (token === quote) quote = '';
    else if (!quote && (token === '"' || token === "'")) quote = token;
  }
  return [...parts, part];
});

export function fillCommand(command: ShellCommand, values: readonly string[]): string {
  const slots = command.length - 1;
  if (values.length !== slots)
    throw new Rejected(`the command takes ${slots} "args", and the payload has ${values.length}`);
  if (values.some((value) => value.includes('\0'))) throw new Rejected('an argument holds a NUL character');
  return command.reduce((line, part, index) => line + quoted(values[index - 1] ?? '', line) + part);
}

/** Plain words stay bare, for devices whose command line knows no quotes, unless they would lengthen a `$NAME`. */
function quoted(value: string, before: string): string {
  return /^[\w@%+:./-]+$/.test(value) && !/[$~]\w*$/.test(before) ? value : `'${value.replaceAll("'", `'"'"'`)}'`;
}
