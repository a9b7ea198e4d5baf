// The methods of Python's `str`.
import { compileFormat } from '../format.js';
import { applySpec, checkWidth } from '../format-spec.js';
import { MAX_LENGTH } from '../limits.js';
import { str } from '../print.js';
import { characters, slice } from '../sequences.js';
import { scopeOf, tuple, type Value } from '../value.js';
import { type Builtin, isText, isTrue, listOf, outcome, taking, wholeNumber } from './objects.js';

function method(signature: string, body: (text: string, ...values: Value[]) => Value): Builtin {
  return taking(`self ${signature}`.trim(), (self, ...values) => body(str(self), ...values));
}

export function capitalize(text: string): string {
  const [first = ''] = text;
  return first.toUpperCase() + text.slice(first.length).toLowerCase();
}

export function splitLines(text: string, keepEnds: Value = false): string[] {
  const lines = text.match(/[^\n\r\v\f\x85\u2028\u2029]*(?:\r\n|.|$)/gs)?.slice(0, -1) ?? [];
  return isTrue(keepEnds) ? lines : lines.map((line) => line.replace(/\r\n$|[\n\r\v\f\x85\u2028\u2029]$/, ''));
}

function stripper(sides: { start?: boolean; end?: boolean }): Builtin {
  return method('chars?', (text, chars = null) => {
    const stays = (character: string): boolean =>
      chars === null ? /\S/.test(character) : !str(chars).includes(character);
    const all = [...text];
    const first = all.findIndex(stays);
    return first < 0
      ? ''
      : all.slice(sides.start ? first : 0, sides.end ? all.findLastIndex(stays) + 1 : undefined).join('');
  });
}

function split(text: string, separator: Value = null, most: Value = -1): string[] {
  if (separator === '') throw new Error('the separator is empty');
  const glue = separator === null ? '' : str(separator);
  const parts = glue ? text.split(glue) : (text.match(/\S+\s*/g) ?? []);
  const count = wholeNumber(most) < 0 ? parts.length : wholeNumber(most);
  const head = parts.slice(0, count).map((part) => (glue ? part : part.trimEnd()));
  return count < parts.length ? [...head, parts.slice(count).join(glue)] : head;
}

export function reversed(text: string): string {
  return [...text].reverse().join('');
}

function splitFromRight(text: string, separator: Value = null, most: Value = -1): string[] {
  return split(reversed(text), separator && reversed(str(separator)), most)
    .map(reversed)
    .reverse();
}

function replace(text: string, old: Value, replacement: Value, most: Value = null): string {
  const parts = str(old) === '' ? ['', ...text, ''] : text.split(str(old));
  const count = most === null || wholeNumber(most) < 0 ? parts.length : wholeNumber(most) + 1;
  if ((Math.min(count, parts.length) - 1) * str(replacement).length > MAX_LENGTH)
    throw new Error('the text is too long');
  return [parts.slice(0, count).join(str(replacement)), ...parts.slice(count)].join(str(old));
}

function justifier(align: '<' | '>' | '^'): Builtin {
  return method('width fillchar?', (text, width, fill = ' ') => {
    const size = checkWidth(wholeNumber(width));
    const pad = (inner: string, side: string, to: number): string =>
      applySpec(inner, { type: 's', align: side, width: to, fill: str(fill) }) ?? inner;
    // Where a format puts the odd space on the right, `center` does so only in an even width.
    return align === '^' && size % 2 === 1 ? pad(pad(text, '^', size - 1), '>', size) : pad(text, align, size);
  });
}

function zeroFill(text: string, width: Value): string {
  const sign = /^[+-]?/.exec(text)?.[0] ?? '';
  return sign + text.slice(sign.length).padStart(checkWidth(wholeNumber(width)) - sign.length, '0');
}

/** A method that looks only between its optional `start` and `end`. */
function search(body: (text: string, sought: Value, skipped: number) => Value): Builtin {
  return method('sub start? end?', (text, sought, start = null, end = null) => {
    const part = str(outcome(slice(text, start, end), 'a slice', start, end));
    return body(part, sought, characters(str(slice(text, 0, start ?? 0) ?? '')).length);
  });
}

function finder(direction: 'indexOf' | 'lastIndexOf', required: boolean): Builtin {
  return search((text, sought, skipped) => {
    const at = text[direction](str(sought));
    if (at < 0 && required) throw new Error(`the text does not contain ${str(sought)}`);
    return at < 0 ? at : skipped + characters(text.slice(0, at)).length;
  });
}

function affixTest(side: 'startsWith' | 'endsWith'): Builtin {
  return search((text, affixes) =>
    (Array.isArray(affixes) ? affixes : [affixes]).some((each) => text[side](str(each))),
  );
}

function partitioner(direction: 'indexOf' | 'lastIndexOf'): Builtin {
  return method('sep', (text, separator) => {
    const glue = str(separator);
    const at = text[direction](glue);
    if (at >= 0) return tuple([text.slice(0, at), glue, text.slice(at + glue.length)]);
    return tuple(direction === 'indexOf' ? [text, '', ''] : ['', '', text]);
  });
}

function patternTest(pattern: RegExp): Builtin {
  return method('', (text) => pattern.test(text));
}

export const TEXT_METHODS = {
  capitalize: method('', capitalize),
  casefold: method('', (text) => text.toUpperCase().toLowerCase()),
  center: justifier('^'),
  count: search((text, sought) => text.split(str(sought)).length - 1),
  endswith: affixTest('endsWith'),
  find: finder('indexOf', false),
  format: ([self = '', ...values], named) => {
    const scope = scopeOf({ ...Object.fromEntries(values.entries()), ...named });
    return compileFormat(str(self), { newlines: false, positional: true }).render(scope);
  },
  index: finder('indexOf', true),
  isalnum: patternTest(/^[\p{L}\p{N}]+$/u),
  isalpha: patternTest(/^\p{L}+$/u),
  isdecimal: patternTest(/^\p{Nd}+$/u),
  isdigit: patternTest(/^[\p{Nd}¹²³]+$/u),
  islower: method('', (text) => text === text.toLowerCase() && text !== text.toUpperCase()),
  isnumeric: patternTest(/^\p{N}+$/u),
  isspace: patternTest(/^\s+$/),
  isupper: method('', (text) => text === text.toUpperCase() && text !== text.toLowerCase()),
  join: method('iterable', (glue, items) =>
    listOf(items)
      .map((item) => outcome(isText(item) ? str(item) : undefined, 'join', item))
      .join(glue),
  ),
  ljust: justifier('<'),
  lower: method('', (text) => text.toLowerCase()),
  lstrip: stripper({ start: true }),
  partition: partitioner('indexOf'),
  removeprefix: method('prefix', (text, prefix) =>
    text.startsWith(str(prefix)) ? text.slice(str(prefix).length) : text,
  ),
  removesuffix: method('suffix', (text, suffix) =>
    text.endsWith(str(suffix)) ? text.slice(0, text.length - str(suffix).length) : text,
  ),
  replace: method('old new count?', replace),
  rfind: finder('lastIndexOf', false),
  rindex: finder('lastIndexOf', true),
  rjust: justifier('>'),
  rpartition: partitioner('lastIndexOf'),
  rsplit: method('sep? maxsplit?', splitFromRight),
  rstrip: stripper({ end: true }),
  split: method('sep? maxsplit?', split),
  splitlines: method('keepends?', splitLines),
  startswith: affixTest('startsWith'),
  strip: stripper({ start: true, end: true }),
  title: method('', (text) => text.replace(/\p{Cased}+/gu, capitalize)),
  upper: method('', (text) => text.toUpperCase()),
  zfill: method('width', zeroFill),
  // Bytes have the methods of text, and these two.
  decode: method('encoding? errors?', (text) => text),
  hex: taking('self', (bytes) =>
    outcome(bytes instanceof Uint8Array ? Buffer.from(bytes).toString('hex') : undefined, 'hex', bytes),
  ),
} satisfies Record<string, Builtin>;
