// The tags that bring in other templates.
import { TextSyntaxError } from '../errors.js';
import { str } from '../print.js';
import type { Value } from '../value.js';
import type { Frame, Module, Render } from './frame.js';
import { Callable, Namespace, Undefined } from './objects.js';
import type { Tag, TemplateReader } from './reader.js';

const EMPTY: Module = { body: () => '', blocks: new Map() };

/** Reads the name of a template, or a list of names to try. One that is written out is compiled at once. */
function readModule({ lexer, parser, expressions, surroundings }: TemplateReader): (frame: Frame) => Module {
  const node = parser.expression();
  const evaluate = expressions.compile(node);
  const isOptional = lexer.take('ignore');
  if (isOptional) parser.expect('missing');
  const find = (names: Value): Module | undefined => {
    const found = [names].flat().map((name) => surroundings.find(str(name), node.offset));
    return found.find(Boolean) ?? (isOptional ? EMPTY : undefined);
  };
  const written = node.kind === 'literal' ? find(node.value) : undefined;
  if (node.kind === 'literal' && !written) surroundings.warn(node.offset, `there is no template ${str(node.value)}`);
  return (frame) => {
    const names = evaluate(frame);
    const module = written ?? find(names);
    if (!module) throw new Error(`there is no template ${str(names)}`);
    return module;
  };
}

/** Reads the optional `with context` or `without context` that ends a tag. */
function readContext(reader: TemplateReader, byDefault: boolean): boolean {
  const word = ['with', 'without'].find((each) => reader.lexer.take(each));
  if (word) reader.parser.expect('context');
  reader.endTag();
  return word ? word === 'with' : byDefault;
}

function includeTag(reader: TemplateReader): Render {
  const module = readModule(reader);
  const withContext = readContext(reader, true);
  return (frame) => frame.newPage(withContext).render(module(frame));
}

/** Runs a template for its macros and variables, and hands them to `bind`. */
function importing(
  reader: TemplateReader,
  module: (frame: Frame) => Module,
  bind: (variables: Map<string, Value>, exported: Map<string, Value>) => void,
): Render {
  const withContext = readContext(reader, false);
  return (frame) => {
    const page = frame.newPage(withContext);
    page.render(module(frame));
    bind(frame.variables, page.variables);
    return '';
  };
}

function importTag(reader: TemplateReader): Render {
  const module = readModule(reader);
  reader.parser.expect('as');
  const name = reader.parser.name();
  return importing(reader, module, (variables, exported) => variables.set(name, new Namespace(exported)));
}

function fromTag(reader: TemplateReader): Render {
  const { lexer, parser } = reader;
  const module = readModule(reader);
  parser.expect('import');
  const imports: { name: string; alias: string }[] = [];
  do {
    const name = parser.name();
    const alias = lexer.take('as') ? parser.name() : name;
    reader.surroundings.supplies(alias);
    imports.push({ name, alias });
  } while (lexer.take(','));
  return importing(reader, module, (variables, exported) => {
    for (const { name, alias } of imports) {
      variables.set(alias, exported.has(name) ? (exported.get(name) ?? null) : new Undefined(name));
    }
  });
}

/** What follows the tag is run for its variables, and its blocks fill the layout. */
function extendsTag(reader: TemplateReader): Render {
  if (reader.open.length > 1) {
    throw new TextSyntaxError('extends is not supported inside another tag', reader.lexer.offset);
  }
  const layout = readModule(reader);
  reader.endTag();
  const rest = reader.rest();
  return (frame) => {
    const module = layout(frame);
    rest(frame);
    return frame.render(module);
  };
}

function blockTag(reader: TemplateReader): Render {
  const { lexer, parser, blocks, open } = reader;
  const { offset } = lexer;
  const name = parser.name();
  const isScoped = lexer.take('scoped');
  const toValue = reader.expressions.rendered();
  const { body } = reader.until('endblock');
  lexer.take(name);
  reader.endTag();
  if (blocks.has(name)) throw new TextSyntaxError(`there is already a block ${name}`, offset);
  blocks.set(name, body);
  const onlyOverrides = open[0] === 'extends' && open.indexOf('block') === open.length - 1;
  if (onlyOverrides) return () => '';
  const renderVersion = (outer: Frame, [version, ...older]: Render[]): string => {
    if (!version) throw new Error(`no layout has a block ${name}`);
    const inner = outer.child();
    inner.variables.set('super', new Callable(() => toValue(renderVersion(outer, older))));
    return outer.budget.descend(() => version(inner));
  };
  return (frame) => renderVersion(isScoped ? frame : frame.page.top, frame.page.blocks.get(name) ?? [body]);
}

export const FILE_TAGS: Record<string, Tag> = {
  block: blockTag,
  extends: extendsTag,
  from: fromTag,
  import: importTag,
  include: includeTag,
};
