// The values that exist only while a template is rendered.
import { compileSpec } from '../format-spec.js';
import { isInt } from '../language/arithmetic.js';
import { askOwner, isOwned, mayHaveChanged } from '../owner.js';
import { truthy } from '../plain.js';
import { kindOf, repr, str } from '../print.js';
import { itemsOf } from '../sequences.js';
import { escapeMarkup } from '../template-file.js';
import { type Dict, Foreign, own, Tuple, unwrap, type Value } from '../value.js';

abstract class TemplateObject extends Foreign {
  repr(): string {
    return this.str();
  }

  attribute(_name: string): Value | undefined {
    return undefined;
  }

  format(spec: string): string {
    return compileSpec(spec)(this.str());
  }
}

/** An absent name or key. It prints as nothing, is false and empty, and any other use of it is an error. */
export class Undefined extends TemplateObject {
  constructor(readonly what: string) {
    super();
  }

  str(): string {
    return '';
  }

  override repr(): string {
    return 'Undefined';
  }
}

/** Text that is already HTML. */
export class Safe extends TemplateObject {
  str(): string {
    return String(this.value);
  }

  override repr(): string {
    return `Markup(${repr(this.str())})`;
  }
}

/** A list that prints in a way of its own, such as `range(0, 5)`. */
export class View extends TemplateObject {
  constructor(
    items: Value[],
    private readonly print: () => string,
  ) {
    super(items);
  }

  str(): string {
    return this.print();
  }
}

/** What `map`, `select` and their like give. As Python's generators, it is true even if empty, and is read once. */
export class Stream extends TemplateObject {
  readonly #items: Value[];

  constructor(items: readonly Value[]) {
    super([...items]);
    this.#items = this.value as Value[];
  }

  take(count: number = this.#items.length): Value[] {
    return this.#items.splice(0, count);
  }

  str(): string {
    return '<generator object>';
  }
}

/** An object with attributes, such as `loop` or an imported template. */
export class Namespace extends TemplateObject {
  constructor(readonly attributes: Map<string, Value>) {
    super();
  }

  str(): string {
    return `<Namespace ${repr(Object.fromEntries(this.attributes))}>`;
  }

  override attribute(name: string): Value | undefined {
    return this.attributes.get(name);
  }
}

/** What `groupby` yields: a pair that also has the attributes `grouper` and `list`. */
export class ItemGroup extends Tuple {}

/** A filter, test, method or function. What it is applied to is its first argument. */
export type Builtin = (positional: Value[], named: Dict) => Value;

export class Callable extends TemplateObject {
  constructor(
    readonly call: Builtin,
    private readonly text = '<function>',
  ) {
    super();
  }

  str(): string {
    return this.text;
  }
}

/** What a call of the value runs: a macro or the like, or a function that came with the data. */
export function callable(value: Value): Builtin {
  if (value instanceof Callable) return value.call;
  const refuse = (): Value => outcome<Value>(undefined, 'a call', value);
  return (positional, named) => (isOwned(value) ? askOwner('call', [value, ...positional], refuse, named) : refuse());
}

/** Binds arguments as Python does, to the parameters in `signature`. Those marked `?` may be left out. */
export function taking(signature: string, body: (...values: Value[]) => Value): Builtin & { signature: string } {
  const parameters = signature
    .split(' ')
    .map((word) => ({ name: word.replace('?', ''), optional: word.endsWith('?') }));
  const bound: Builtin = (positional, named) => {
    if (positional.length > parameters.length) throw new Error('too many arguments');
    const stranger = Object.keys(named).find((key) => !parameters.some(({ name }) => name === key));
    if (stranger !== undefined) throw new Error(`there is no parameter ${stranger}`);
    const values = parameters.map(({ name, optional }, index) => {
      const value = index < positional.length ? positional[index] : own(named, name);
      if (value === undefined && !optional) throw new Error(`the argument ${name} is missing`);
      // Undefined selects the default that `body` declares.
      return value as Value;
    });
    return body(...values);
  };
  return Object.assign(bound, { signature });
}

/** Whether the value is an object whose snapshot has no data to go by, or none that is still current. */
export function knowsNoData(value: Value): boolean {
  return isOwned(value) && (value.value === undefined || mayHaveChanged(value));
}

export function isTrue(value: Value): boolean {
  if (knowsNoData(value)) return truthy(askOwner('bool', [value], () => value));
  return value instanceof Stream || (!(value instanceof Undefined) && truthy(value));
}

export function defined(value: Value): Value {
  if (value instanceof Undefined) throw new Error(`${value.what} is undefined`);
  return value;
}

/** The result of an operation, or an error if it had none for these operands. */
export function outcome<Result>(result: Result | undefined, operation: string, ...operands: Value[]): Result {
  if (result !== undefined) return result;
  throw new Error(`cannot apply ${operation} to ${operands.map((value) => kindOf(defined(value))).join(' and ')}`);
}

export function listOf(value: Value): Value[] {
  if (value instanceof Stream) return value.take();
  if (value instanceof Undefined) return [];
  const local = (): Value[] => outcome(itemsOf(value), 'a loop', value);
  return knowsNoData(value) ? listOf(askOwner('items', [value], local)) : local();
}

export function wholeNumber(value: Value): number {
  const plain = unwrap(value);
  if (isInt(plain) || typeof plain === 'boolean') return Number(plain);
  throw new Error(`expected an integer, but found ${kindOf(defined(value))}`);
}

export function escaped(value: Value): Safe {
  return value instanceof Safe ? value : new Safe(escapeMarkup(str(value)));
}

/** Joins texts, and escapes the others if one of them is HTML. */
export function joinMarkup(values: Value[], separator: Value): Value {
  if (![separator, ...values].some((value) => value instanceof Safe)) return values.map(str).join(str(separator));
  return new Safe(values.map((value) => escaped(value).str()).join(escaped(separator).str()));
}

/** Makes a function of text treat HTML as Python does: its arguments are escaped, and its result is HTML again. */
export function keepingMarkup(builtin: Builtin): Builtin {
  return ([subject = null, ...rest], named) => {
    if (!(subject instanceof Safe)) return builtin([subject, ...rest], named);
    const result = builtin(
      [subject, ...rest.map((value) => (typeof value === 'string' ? escaped(value) : value))],
      named,
    );
    return typeof result === 'string' ? new Safe(result) : result;
  };
}

export function isText(value: Value): boolean {
  return typeof value === 'string' || value instanceof Safe;
}
