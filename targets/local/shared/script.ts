// The script of `sh -c`, into which data goes through variables, so that it never becomes code.
import { cite, Rejected } from '../../../src/service/index.js';

const SHELL = /(^|\/)(ba|da|z|k|a)?sh$/;
/** A dash and more, unless it is a negative reading such as `-5`, `-0.5 °C` or `-3%`. */
const OPTION = /^-(?!\.?\d[\d.,]*(e[+-]?\d+)?($|[^\w=.,-]))./s;
const NUMBER = /^-?\d+(\.\d+)?$/;
const PLAIN_WORD = /^[\p{L}\p{N}_.,:+%@/-]*$/u;
/** What reads its text a second time, or as arithmetic. */
const EVALUATES = /\b(eval|let|trap|ssh|su|watch)\b|sh\s+-\w*c|\(\(|\[\[|\$\[/;
const SEPARATOR = /[;&|()`\n]/;
/** Words at the start of a command after which its name is still to come. */
const BEFORE_NAME =
  /^(?:\s*(?:[!{]|if|then|elif|else|while|until|do|sudo|exec|env|nohup|command|time|xargs|\w+=\S*)\s)*\s*/;
const QUOTED = /\\.|'[^']*'|"(?:\\.|[^"\\])*"/gs;
const ENCLOSED = /\([^()]*\)|`[^`]*`/;
const OPEN_HERE_DOCUMENT = /<<-?\s*['"]?(\w+).*\n(?![\s\S]*^\s*\1\n)/m;

/** Text of the user's, or a value from the data. */
export type ScriptPart = string | { data: string };

export function looksLikeOption(text: string): boolean {
  return OPTION.test(text);
}

/** The position of the script in `sh -c SCRIPT`, also behind a program such as `timeout`, or -1. */
export function scriptPosition(command: readonly string[]): number {
  const shell = command.findIndex((word) => SHELL.test(word));
  const option = shell < 0 ? -1 : command.findIndex((word, at) => at > shell && /^-[a-z]*c[a-z]*$/.test(word));
  return option < 0 ? -1 : option + 1;
}

/** The quote that is open at the end of a script, or nothing. */
export function openQuote(script: string): string {
  return script.replace(/\\.|'[^']*'|"(\\.|[^"\\])*"|(['"]).*/gs, '$2').match(/['"]/)?.[0] ?? '';
}

/** The command that a script ends in, from its name on, with `x` for each text in quotes or brackets. */
function lastCommand(script: string): string {
  if (OPEN_HERE_DOCUMENT.test(script)) return 'cat x';
  const quote = openQuote(script);
  // Double quotes do not hide a command substitution.
  const substitution = quote === '"' ? /\$\(([^()]*)$/.exec(script)?.[1] : undefined;
  const whole = substitution === undefined ? script + quote : substitution + openQuote(substitution);
  let plain = whole.replace(QUOTED, (quoted) => (/^(''|"")$/.test(quoted) ? '' : 'x')).replace(/[<>]&|&>/g, '>');
  while (ENCLOSED.test(plain)) plain = plain.replace(ENCLOSED, 'x');
  return (plain.split(SEPARATOR).at(-1) ?? '').replace(BEFORE_NAME, '');
}

/** Whether what follows `script` is in the name of a command. */
export function namesCommand(script: string): boolean {
  return !/[\s=<>]/.test(lastCommand(script));
}

/** Gives exactly one word, inside quotes of either kind and outside. */
export function referenceTo(variable: string, script: string): string {
  const reference = `\${${variable}+"$${variable}"}`;
  return openQuote(script) === "'" ? `'${reference}'` : reference;
}

/** Rejects a value that the place after `script` would make a command, an option or another path. */
function checkValue(value: string, script: string, allowOptions: boolean): void {
  const command = lastCommand(script);
  const mayBeOption = !allowOptions && /\s$/.test(command) && !/\s--\s/.test(command);
  const isRedirection = /[<>]\s*$/.test(command);
  const climbs =
    (isRedirection || /\/\S*$/.test(command) || /\/['"]?$/.test(script)) && value.split('/').includes('..');
  let problem: string | undefined;
  if (namesCommand(script)) problem = 'name a command';
  else if (mayBeOption && (value === '-' || looksLikeOption(value))) problem = 'be an option';
  else if (climbs || (isRedirection && value.startsWith('/'))) problem = 'lead to another path';
  if (problem) throw new Rejected(`in the script, ${cite(value)} would ${problem}`);
}

/** Values in a row are judged as one. */
function joinValues(parts: readonly ScriptPart[]): ScriptPart[] {
  const joined: ScriptPart[] = [];
  for (const part of parts) {
    const last = joined.at(-1);
    if (typeof part === 'object' && typeof last === 'object') joined.splice(-1, 1, { data: last.data + part.data });
    else joined.push(part);
  }
  return joined;
}

/** Appends a format of the user's to a script. Each value but a number is put into `env`. */
export function appendFormat(
  script: string,
  parts: readonly ScriptPart[],
  env: Record<string, string>,
  allowOptions: boolean,
): string {
  const evaluates = EVALUATES.test(script + parts.filter((part) => typeof part === 'string').join(' '));
  let filled = script;
  // The script with a plain letter for each value, which is what the place of the next is judged by.
  let outline = script;
  for (const part of joinValues(parts)) {
    if (typeof part === 'string') filled += part;
    else if (NUMBER.test(part.data) && !/\$\w*$/.test(outline)) filled += part.data;
    else {
      checkValue(part.data, outline, allowOptions);
      if (evaluates && !PLAIN_WORD.test(part.data))
        throw new Rejected(`the script would read ${cite(part.data)} as code`);
      const variable = `MQTTWARN_VALUE_${Object.keys(env).length + 1}`;
      env[variable] = part.data;
      filled += referenceTo(variable, outline);
    }
    outline += typeof part === 'string' ? part : part.data && 'x';
  }
  return filled;
}
