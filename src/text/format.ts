import { describeError } from '../base/errors.js';
import { MissingField, TextSyntaxError, UnescapableText } from './errors.js';
import { formatConverted } from './format-conversion.js';
import { type PathStep, type Piece, type Placeholder, parseFormat } from './format-parser.js';
import { compileSpec } from './format-spec.js';
import { toJson } from './json.js';
import { MAX_DEPTH } from './limits.js';
import { askOwner, isOwned, memberOfObject } from './owner.js';
import { ascii, repr, str } from './print.js';
import { member } from './sequences.js';
import { Foreign, type Scope, type Value } from './value.js';

/**
 * How a target's markup escapes data. It is asked once for each placeholder, with all the literal text before it.
 * The escape throws for text that the markup cannot hold. It also gets the value behind the text, unless that has no
 * certain type: the payload, a function's text, and what a conversion or a specification has printed.
 */
export interface Markup {
  (before: string): (text: string, value?: Value) => string;
  /** For a place between these texts at which only markup makes sense: the markup that a function may put there. */
  wholeParts?(before: string, after: string): RegExp | undefined;
}

/** A placeholder, with the literal text around it. */
export interface FormatSlot {
  /** The field at the start of its path. */
  name: string;
  field: string;
  conversion: string | undefined;
  /** With `{}` for a placeholder inside it. */
  spec: string;
  /** All the literal text before it. */
  before: string;
  /** The literal text up to the next placeholder. */
  after: string;
  /** Whether it is the whole format or has `!s`. */
  passesMarkup: boolean;
}

interface FormatOptions {
  /** Whether `\n` in the literal text is a line break, as it is by default. */
  newlines?: boolean;
  /** Takes `{} {}` as `{0} {1}`. */
  positional?: boolean;
}

export interface RenderOptions {
  markup?: Markup | undefined;
  /** Escapes also a lone placeholder and `!s`, which otherwise pass markup on as it is. */
  strict?: boolean;
  /** Whether a field comes from one of the user's functions. */
  isComputed?: ((name: string) => boolean) | undefined;
  /** Leaves a gap for an absent field. */
  missing?: 'blank' | undefined;
}

/** Python's `str.format`, compiled. */
export interface Format {
  readonly source: string;
  readonly isConstant: boolean;
  /** The literal text before the first placeholder, or all of it if there is none. */
  readonly prefix: string;
  /** All the literal text. */
  readonly literal: string;
  readonly slots: readonly FormatSlot[];
  /** The literal texts and the values in their order, with a gap for an absent field. Undefined if it cannot be filled. */
  split(scope: Scope): (string | { data: string })[] | undefined;
  /** Throws `MissingField`, `UnescapableText`, or an Error if a value does not fit its specification. */
  render(scope: Scope, options?: RenderOptions): string;
}

type Lookup = (scope: Scope) => Value | undefined;
type Render = (scope: Scope, options: RenderOptions) => string;

const CONVERSIONS: Record<string, (value: Value) => string> = { s: str, r: repr, a: ascii, j: toJson };
const DEFAULTS: RenderOptions = {};

/** Throws `TextSyntaxError`. */
export function compileFormat(source: string, { newlines = true, positional = false }: FormatOptions = {}): Format {
  const pieces = parseFormat(source, positional).map((piece) =>
    newlines && typeof piece === 'string' ? piece.replaceAll('\\n', '\n') : piece,
  );
  const { parts, slots, literal } = compileParts(pieces);
  const render = joinParts(parts);
  return {
    source,
    isConstant: slots.length === 0,
    prefix: typeof pieces[0] === 'string' ? pieces[0] : '',
    literal,
    slots,
    render: (scope, options = DEFAULTS) => render(scope, options),
    split(scope) {
      try {
        return parts.map((part) => (typeof part === 'string' ? part : { data: part(scope, { missing: 'blank' }) }));
      } catch {
        return undefined;
      }
    },
  };
}

function compileParts(pieces: Piece[]): { parts: (string | Render)[]; slots: FormatSlot[]; literal: string } {
  const slots: FormatSlot[] = [];
  let before = '';
  const parts = pieces.map((piece, at) => {
    if (typeof piece === 'string') {
      before += piece;
      return piece;
    }
    const { path, field, conversion, spec } = piece;
    const next = pieces[at + 1];
    const slot: FormatSlot = {
      name: path[0]?.key ?? field,
      field,
      conversion,
      spec: spec.map((each) => (typeof each === 'string' ? each : '{}')).join(''),
      before,
      after: typeof next === 'string' ? next : '',
      passesMarkup: pieces.length === 1 || conversion === 's',
    };
    slots.push(slot);
    return compilePlaceholder(piece, slot);
  });
  return { parts, slots, literal: before };
}

function joinParts(parts: (string | Render)[]): Render {
  return (scope, options) => {
    let text = '';
    for (const part of parts) text += typeof part === 'string' ? part : part(scope, options);
    return text;
  };
}

function compilePlaceholder(placeholder: Placeholder, slot: FormatSlot): Render {
  const { name, field, conversion, before, after, passesMarkup } = slot;
  const lookUp = compilePath(placeholder);
  const convert = CONVERSIONS[conversion ?? ''];
  const print = compilePrinter(placeholder);
  const escapeText = compileEscape(field, before);
  const isTyped = !convert && slot.spec === '' && field !== 'payload';
  return (scope, { markup, strict, missing, isComputed }) => {
    const value = lookUp(scope);
    if (value === undefined && missing !== 'blank') throw new MissingField(field);
    const text = value === undefined ? '' : print(convert ? convert(value) : value, scope, missing);
    if (!markup || (passesMarkup && !strict)) return text;
    const isFromFunction = isComputed?.(name);
    if (isFromFunction && markup.wholeParts?.(before, after)?.test(text)) return text;
    return escapeText(text, markup, isTyped && !(isFromFunction && typeof value === 'string') ? value : undefined);
  };
}

type Printer = (value: Value, scope: Scope, missing: RenderOptions['missing']) => string;

/** As `compileSpec`, but an object formats itself, and a value that does not fit is converted. */
function printerFor(spec: string): (value: Value) => string {
  const print = compileSpec(spec, formatConverted);
  if (spec === '') return (value) => (value instanceof Foreign ? value.format(spec) : print(value));
  return (value) => (isOwned(value) ? str(askOwner('format', [value, spec], () => print(value))) : print(value));
}

function compilePrinter({ field, spec, offset }: Placeholder): Printer {
  let print: Printer;
  if (spec.every((piece) => typeof piece === 'string')) {
    try {
      print = printerFor(spec.join(''));
    } catch (error) {
      throw new TextSyntaxError(describeError(error), offset);
    }
  } else {
    const renderSpec = joinParts(compileParts(spec).parts);
    print = (value, scope, missing) => printerFor(renderSpec(scope, { missing }))(value);
  }
  return (value, scope, missing) => {
    try {
      return print(value, scope, missing);
    } catch (error) {
      throw error instanceof MissingField ? error : new Error(`${field}: ${describeError(error)}`);
    }
  };
}

function compileEscape(field: string, before: string): (text: string, markup: Markup, value?: Value) => string {
  let escapes: WeakMap<Markup, ReturnType<Markup>> | undefined;
  return (text, markup, value) => {
    try {
      escapes ??= new WeakMap();
      let escapeText = escapes.get(markup);
      if (!escapeText) {
        escapeText = markup(before);
        escapes.set(markup, escapeText);
      }
      return escapeText(text, value);
    } catch (cause) {
      throw new UnescapableText(field, cause);
    }
  };
}

/** `a.b.c` is looked for inside `a`, then inside a field named `a.b`, then as a field of that whole name. */
function compilePath({ path, offset }: Placeholder): Lookup {
  if (path.length > MAX_DEPTH) throw new TextSyntaxError(`a field nests deeper than ${MAX_DEPTH}`, offset);
  const readings: Lookup[] = [];
  let name = '';
  for (const [index, step] of path.entries()) {
    if (step.bracketed) break;
    name += (index > 0 ? '.' : '') + step.key;
    readings.push(compileReading(name, path.slice(index + 1)));
  }
  return readings.reduce((first, next) => (scope) => {
    const value = first(scope);
    return value === undefined ? next(scope) : value;
  });
}

function compileReading(name: string, path: PathStep[]): Lookup {
  const steps = path.map((step) => ({ key: keyOf(step), kind: step.bracketed ? 'item' : 'attribute' }) as const);
  return (scope) => {
    let value = scope.get(name);
    for (const { key, kind } of steps) value = memberOfObject(kind, value, key, member(value, key));
    return value;
  };
}

/** Python takes the quotes of `{a['b']}` as part of the key, which nobody means. */
function keyOf({ key, bracketed }: PathStep): string | number {
  if (/^(?:0|-?[1-9]\d{0,9})$/.test(key)) return Number(key);
  return bracketed && /^(['"]).*\1$/s.test(key) ? key.slice(1, -1) : key;
}
