// The tags that choose, repeat, assign and call.
import { TextSyntaxError } from '../errors.js';
import type { Node } from '../language/syntax.js';
import { truthy } from '../plain.js';
import { own, tuple, type Value } from '../value.js';
import type { Evaluate, Frame, Render } from './frame.js';
import { Callable, isTrue, listOf, Namespace, Undefined } from './objects.js';
import { same } from './operators.js';
import type { Tag, TemplateReader } from './reader.js';

const NOTHING: Render = () => '';

/** A variable that no template can name. It hands the body of a tag to the tag's expression. */
const BODY = '(body)';

function ifTag(reader: TemplateReader): Render {
  const branches: { condition: Evaluate; body: Render }[] = [];
  let ending = 'elif';
  while (ending !== 'endif') {
    const isLast = ending === 'else';
    const condition = isLast ? () => true : reader.expression();
    const branch = isLast ? reader.until('endif') : reader.until('elif', 'else', 'endif');
    branches.push({ condition, body: branch.body });
    ending = branch.ending;
  }
  reader.endTag();
  return (frame) => branches.find(({ condition }) => isTrue(condition(frame)))?.body(frame) ?? '';
}

/** The variable `loop`. */
class Loop extends Namespace {
  index = 0;
  #lastSeen: Value | undefined;

  constructor(private readonly items: Value[]) {
    super(new Map());
  }

  override attribute(name: string): Value | undefined {
    const { index, items } = this;
    const { length } = items;
    if (name === 'cycle') return new Callable((values) => values[index % values.length] ?? null);
    if (name === 'changed') return new Callable((values) => this.#changed(values));
    if (name === 'previtem' || name === 'nextitem') return items[name === 'previtem' ? index - 1 : index + 1];
    const counters = { index: index + 1, index0: index, revindex: length - index, revindex0: length - index - 1 };
    return own({ ...counters, length, first: index === 0, last: index === length - 1, depth: 1, depth0: 0 }, name);
  }

  #changed(values: Value[]): boolean {
    const before = this.#lastSeen;
    this.#lastSeen = values;
    return before === undefined || !same(before, values);
  }
}

function forTag(reader: TemplateReader): Render {
  const { lexer, parser, expressions } = reader;
  const target = parser.target();
  parser.expect('in');
  const iterated = parser.tupleOf(() => parser.disjunction());
  const source = expressions.compile(iterated);
  const assign = expressions.assignment(target, iterated);
  const condition = lexer.take('if') ? reader.expression() : undefined;
  if (lexer.peek().text === 'recursive') {
    throw new TextSyntaxError('recursive loops are not supported; use a macro', lexer.offset);
  }
  const { body, ending } = reader.until('else', 'endfor');
  const otherwise = ending === 'else' ? reader.until('endfor').body : NOTHING;
  reader.endTag();
  return (frame) => {
    const frameFor = (item: Value): Frame => {
      const inner = frame.child();
      assign(inner, item);
      return inner;
    };
    const all = listOf(source(frame));
    const items = condition ? all.filter((item) => isTrue(condition(frameFor(item)))) : all;
    if (items.length === 0) return otherwise(frame.child());
    const loop = new Loop(items);
    return frame.budget.repeat(items, (item, index) => {
      const inner = frameFor(item);
      loop.index = index;
      inner.variables.set('loop', loop);
      return body(inner);
    });
  };
}

function bodyNode({ lexer }: TemplateReader): Node {
  return { kind: 'name', name: BODY, offset: lexer.offset };
}

/** Evaluates `node` with a value for the body of the tag. */
function withBody(reader: TemplateReader, node: Node, body: Evaluate): Evaluate {
  const evaluate = reader.expressions.compile(node);
  return (frame) => {
    const inner = frame.child();
    inner.variables.set(BODY, body(frame));
    return evaluate(inner);
  };
}

function captured(reader: TemplateReader, ending: string): Evaluate {
  const toValue = reader.expressions.rendered();
  const body = reader.enclosed(ending);
  return (frame) => toValue(body(frame.child()));
}

function setTag(reader: TemplateReader): Render {
  const { lexer, parser, expressions } = reader;
  const target = parser.target();
  const source = lexer.take('=') ? parser.tupleOf(() => parser.expression()) : undefined;
  if (source) reader.endTag();
  const value = source
    ? expressions.compile(source)
    : withBody(reader, parser.filtered(bodyNode(reader)), captured(reader, 'endset'));
  const assign = expressions.assignment(target, source);
  return (frame) => {
    assign(frame, value(frame));
    return '';
  };
}

function filterTag(reader: TemplateReader): Render {
  const filters = reader.parser.filtered(reader.parser.filter(bodyNode(reader)));
  return reader.printer(withBody(reader, filters, captured(reader, 'endfilter')));
}

function withTag(reader: TemplateReader): Render {
  const { lexer, parser, expressions } = reader;
  const bindings: ((inner: Frame, outer: Frame) => void)[] = [];
  while (lexer.peek().kind === 'name') {
    const assign = expressions.assignment(parser.target());
    parser.expect('=');
    const value = expressions.compile(parser.expression());
    bindings.push((inner, outer) => assign(inner, value(outer)));
    lexer.take(',');
  }
  const body = reader.enclosed('endwith');
  return (frame) => {
    const inner = frame.child();
    for (const bind of bindings) bind(inner, frame);
    return body(inner);
  };
}

interface Parameter {
  name: string;
  fallback: Evaluate;
}

function readParameters({ lexer, parser, expressions, surroundings }: TemplateReader): Parameter[] {
  if (!lexer.take('(')) return [];
  return parser.listUntil(')', () => {
    const name = parser.name();
    surroundings.supplies(name);
    return { name, fallback: lexer.take('=') ? expressions.compile(parser.expression()) : () => new Undefined(name) };
  });
}

/** The body of a tag as a function, which sees the variables of the place where it is written. */
function macro(reader: TemplateReader, parameters: Parameter[], ending: string): Evaluate {
  const body = captured(reader, ending);
  return (frame) =>
    new Callable((positional, named) => {
      const inner = frame.child();
      const { caller = new Undefined('caller'), ...others } = named;
      for (const [index, { name, fallback }] of parameters.entries()) {
        const given = index < positional.length ? positional[index] : own(others, name);
        inner.variables.set(name, given === undefined ? fallback(inner) : given);
        delete others[name];
      }
      inner.variables.set('caller', caller).set('kwargs', others);
      inner.variables.set('varargs', tuple(positional.slice(parameters.length)));
      return frame.budget.descend(() => body(inner));
    });
}

function macroTag(reader: TemplateReader): Render {
  const name = reader.parser.name();
  reader.surroundings.supplies(name);
  const define = macro(reader, readParameters(reader), 'endmacro');
  return (frame) => {
    frame.variables.set(name, define(frame));
    return '';
  };
}

function callTag(reader: TemplateReader): Render {
  const parameters = readParameters(reader);
  const call = reader.parser.expression();
  if (call.kind !== 'call') throw new TextSyntaxError('expected the call of a macro', call.offset);
  call.named.push(['caller', bodyNode(reader)]);
  return reader.printer(withBody(reader, call, macro(reader, parameters, 'endcall')));
}

function printTag(reader: TemplateReader): Render {
  const parts: Render[] = [];
  do parts.push(reader.printed(reader.parser.expression()));
  while (reader.lexer.take(','));
  reader.endTag();
  return (frame) => parts.map((part) => part(frame)).join('');
}

function rawTag(reader: TemplateReader): Render {
  const text = reader.raw();
  return () => text;
}

function autoescapeTag(reader: TemplateReader): Render {
  const setting = reader.parser.expression();
  if (setting.kind !== 'literal') throw new TextSyntaxError('autoescape takes true or false', setting.offset);
  const before = reader.expressions.escapesHtml;
  reader.expressions.escapesHtml = truthy(setting.value);
  const body = reader.enclosed('endautoescape');
  reader.expressions.escapesHtml = before;
  return (frame) => body(frame.child());
}

export const CONTROL_TAGS: Record<string, Tag> = {
  autoescape: autoescapeTag,
  call: callTag,
  filter: filterTag,
  for: forTag,
  if: ifTag,
  macro: macroTag,
  print: printTag,
  raw: rawTag,
  set: setTag,
  with: withTag,
};
