import { fixed } from '../floats.js';
import { checkWidth } from '../format-spec.js';
import { toJson } from '../json.js';
import { absolute, isInt, parseInteger, round, toFloat, toInt } from '../language/arithmetic.js';
import { isOwned, onObjects } from '../owner.js';
import { toNumber } from '../plain.js';
import { str } from '../print.js';
import { characters, slice } from '../sequences.js';
import { type Dict, float, isDict, own, tuple, unwrap, type Value } from '../value.js';
import { pairsOf } from './dictionaries.js';
import { LIST_FILTERS, namedIn, orDefault, streaming } from './list-filters.js';
import {
  type Builtin,
  Callable,
  callable,
  defined,
  escaped,
  isText,
  isTrue,
  keepingMarkup,
  listOf,
  outcome,
  Safe,
  taking,
  Undefined,
  wholeNumber,
} from './objects.js';
import { follow, operate } from './operators.js';
import { prettyPrint } from './pprint.js';
import { stripTags, wordWrap } from './prose.js';
import { capitalize, splitLines, TEXT_METHODS } from './text-methods.js';

function orElse(value: Value, fallback: Value = '', ifFalse: Value = false): Value {
  return value instanceof Undefined || (isTrue(ifFalse) && !isTrue(value)) ? fallback : value;
}

function intOr(value: Value, fallback: Value = 0, base: Value = 10): Value {
  const inBase = typeof value === 'string' ? parseInteger(value, wholeNumber(base)) : undefined;
  return inBase ?? onObjects('int', [value], () => toInt(defined(value)) ?? fallback);
}

function rounded(value: Value, places: Value = 0, method: Value = 'common'): Value {
  if (method === 'common')
    return onObjects('round', [value, places], () => outcome(round(value, places), 'round', value));
  if (method !== 'ceil' && method !== 'floor') throw new Error('the method of round is common, ceil or floor');
  const scale = operate('**', 10, places);
  const scaled = outcome(toNumber(operate('*', operate('+', value, 0), scale)), 'round', value);
  return operate('/', Math[method](scaled) + 0, scale);
}

function fileSize(value: Value, binary: Value = false): string {
  const bytes = outcome(toNumber(toFloat(value)), 'filesizeformat', value);
  const base = isTrue(binary) ? 1024 : 1000;
  if (bytes < base) return bytes === 1 ? '1 Byte' : `${Math.trunc(bytes)} Bytes`;
  let power = 1;
  while (power < 8 && bytes >= base ** (power + 1)) power++;
  const unit = isTrue(binary) ? `${' KMGTPEZY'[power]}iB` : `${' kMGTPEZY'[power]}B`;
  return `${fixed(bytes / base ** power, 1)} ${unit}`;
}

function indentation(width: Value): string {
  return isInt(width) ? ' '.repeat(Math.max(checkWidth(Number(width)), 0)) : str(width);
}

function indent(value: Value, width: Value = 4, first: Value = false, blank: Value = false): string {
  const margin = indentation(width);
  const indents = (line: string, index: number): boolean =>
    index === 0 ? isTrue(first) : line !== '' || isTrue(blank);
  return splitLines(`${str(value)}\n`)
    .map((line, index) => (indents(line, index) ? margin + line : line))
    .join('\n');
}

function truncate(
  value: Value,
  length: Value = 255,
  cutWords: Value = false,
  end: Value = '...',
  leeway: Value = 5,
): Value {
  const room = wholeNumber(length) - characters(str(end)).length;
  if (room < 0) throw new Error('the length of truncate is less than that of its end');
  if (characters(str(value)).length <= wholeNumber(length) + wholeNumber(leeway ?? 5)) return value;
  const kept = str(slice(str(value), 0, room) ?? '');
  return (isTrue(cutWords) || !kept.includes(' ') ? kept : kept.slice(0, kept.lastIndexOf(' '))) + str(end);
}

function quoteForUrl(value: Value): string {
  const quoted = encodeURIComponent(Buffer.from(str(value)).toString());
  return quoted.replace(/[!'()*]/g, (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`);
}

function urlencode(value: Value): string {
  const plain = unwrap(value);
  if (!isDict(plain) && !Array.isArray(plain)) return quoteForUrl(value).replaceAll('%2F', '/');
  const pairs = (isDict(plain) ? pairsOf(plain) : listOf(value)).map((pair) => listOf(pair).map(quoteForUrl).join('='));
  return pairs.join('&').replaceAll('%20', '+');
}

/** The parameters of `json.dumps`. The last three only decide what Python refuses, and here nothing is refused. */
const JSONIFY_PARAMETERS =
  'value indent? sort_keys? ensure_ascii? separators? default? skipkeys? allow_nan? check_circular?';

function jsonify(
  value: Value,
  width: Value = null,
  sortKeys: Value = false,
  asciiOnly: Value = true,
  separators: Value = null,
  convert: Value = null,
): string {
  const converts = convert instanceof Callable || isOwned(convert);
  return toJson(defined(value), {
    indent: width === null ? undefined : indentation(width),
    sortKeys: isTrue(sortKeys),
    unicode: !isTrue(asciiOnly),
    separators: separators === null ? undefined : listOf(separators).map(str),
    convert: converts ? (object) => callable(convert)([object], {}) : undefined,
  });
}

/** Sorted, and safe inside HTML. */
function tojson(value: Value, width: Value): Value {
  return new Safe(jsonify(value, width, true).replace(/[<>&']/g, (mark) => `\\u00${mark.charCodeAt(0).toString(16)}`));
}

function asText(value: Value): Value {
  return isText(value) ? value : str(value);
}

function format([value = null, ...values]: Value[], named: Dict): Value {
  return operate('%', asText(value), Object.keys(named).length > 0 ? named : tuple(values));
}

function map([value = null, name, ...extra]: Value[], named: Dict): Value {
  const items = listOf(value ?? []);
  if (name !== undefined) return items.map((item) => namedIn(FILTERS, 'filter', name)([item, ...extra], named));
  const attribute = own(named, 'attribute');
  if (attribute === undefined) throw new Error('map needs a filter or an attribute');
  return items.map((item) => orDefault(follow(item, attribute), own(named, 'default')));
}

export const FILTERS: ReadonlyMap<string, Builtin> = new Map(
  Object.entries({
    ...LIST_FILTERS,
    abs: taking('value', (value) => onObjects('abs', [value], () => outcome(absolute(value), 'abs', value))),
    capitalize: keepingMarkup(TEXT_METHODS.capitalize),
    center: keepingMarkup(taking('value width?', (value, width = 80) => TEXT_METHODS.center([value, width], {}))),
    d: taking('value default_value? boolean?', orElse),
    default: taking('value default_value? boolean?', orElse),
    e: taking('value', escaped),
    escape: taking('value', escaped),
    filesizeformat: taking('value binary?', fileSize),
    float: taking('value default?', (value, fallback = float(0)) =>
      onObjects('float', [value], () => toFloat(defined(value)) ?? fallback),
    ),
    forceescape: taking('value', (value) => escaped(str(value))),
    format,
    indent: keepingMarkup(taking('value width? first? blank?', indent)),
    int: taking('value default? base?', intOr),
    jsonify: taking(JSONIFY_PARAMETERS, jsonify),
    lower: keepingMarkup(TEXT_METHODS.lower),
    map: streaming(map),
    pprint: taking('value', prettyPrint),
    replace: keepingMarkup(TEXT_METHODS.replace),
    round: taking('value precision? method?', rounded),
    safe: taking('value', (value) => new Safe(str(value))),
    string: taking('value', asText),
    striptags: taking('value', stripTags),
    title: taking('value', (value) => str(value).replace(/[^-\s({[<]+/g, capitalize)),
    tojson: taking('value indent?', tojson),
    trim: keepingMarkup(TEXT_METHODS.strip),
    truncate: keepingMarkup(taking('value length? killwords? end? leeway?', truncate)),
    upper: keepingMarkup(TEXT_METHODS.upper),
    urlencode: taking('value', urlencode),
    wordcount: taking('value', (value) => str(value).match(/[\p{L}\p{N}_]+/gu)?.length ?? 0),
    wordwrap: taking('value width? break_long_words? wrapstring? break_on_hyphens?', wordWrap),
  }),
);
