// The `mustache` package parses. Its renderer would print values as JavaScript does and look into prototypes.
import { createRequire } from 'node:module';
import type Mustache from 'mustache';
import { describeError } from '../base/errors.js';
import { Nesting } from './language/syntax.js';
import { MAX_PARTS } from './limits.js';
import { truthy } from './plain.js';
import { str } from './print.js';
import { member } from './sequences.js';
import { Budget, escapeMarkup, type Template, TemplateFile, type TemplateWarning } from './template-file.js';
import { type Scope, unwrap, type Value } from './value.js';

type Token = [
  type: string,
  text: string,
  start: number,
  end: number,
  childrenOrIndentation?: Token[] | string,
  tagIndex?: number,
  followsText?: boolean,
];

interface Context {
  scope: Scope;
  budget: Budget;
  /** The values of the open sections, innermost first. */
  sections: Value[];
}

type Render = (context: Context) => string;

function parse(source: string): Token[] {
  if (source.split('{{', MAX_PARTS + 2).length > MAX_PARTS + 1)
    throw new Error(`there are more than ${MAX_PARTS} tags`);
  const { Writer }: typeof Mustache = createRequire(import.meta.url)('mustache');
  return new Writer().parse(source);
}

function compileName(name: string): (context: Context) => Value {
  if (name === '.') return ({ sections, scope }) => (sections.length > 0 ? sections[0] : scope.get('_json')) ?? null;
  const [first = '', ...keys] = name.split('.');
  return ({ sections, scope }) => {
    const holder = sections.find((section) => member(section, first) !== undefined);
    let value = holder === undefined ? scope.get(first) : member(holder, first);
    for (const key of keys) value = member(value, /^\d+$/.test(key) && Array.isArray(value) ? Number(key) : key);
    return value ?? null;
  };
}

class MustacheCompiler {
  readonly warnings: TemplateWarning[] = [];
  readonly #partials = new Map<string, Render>();
  readonly #nesting = new Nesting();

  constructor(private readonly file: TemplateFile) {}

  /** `place` is where the partial that `source` comes from is named in the main file. */
  compile(source: string, place?: number): Render {
    try {
      return this.#sequence(parse(source), place);
    } catch (error) {
      const [, problem = describeError(error), offset = 0] = /^(.*) at (\d+)$/s.exec(describeError(error)) ?? [];
      return this.#broken(problem, place ?? Number(offset));
    }
  }

  #broken(message: string, offset: number): Render {
    const line = this.file.lineAt(offset);
    this.warnings.push({ line, message });
    return () => {
      throw new Error(`${this.file.name}:${line}: ${message}`);
    };
  }

  #sequence(tokens: Token[], place: number | undefined): Render {
    const parts = this.#nesting.enter(0, () => tokens.map((token) => this.#token(token, place)));
    return (context) => parts.reduce((text, part) => text + part(context), '');
  }

  #token([type, text, start, , inner, tagIndex, followsText]: Token, place: number | undefined): Render {
    if (type === 'text') return () => text;
    if (type === '!' || type === '=') return () => '';
    if (type === '>') return this.#partial(text, tagIndex === 0 && !followsText ? String(inner) : '', place ?? start);
    const lookUp = compileName(text);
    if (!Array.isArray(inner)) {
      const escapes = type === 'name' && this.file.escapesHtml;
      return (context) => (escapes ? escapeMarkup : String)(str(lookUp(context) ?? ''));
    }
    const body = this.#sequence(inner, place);
    if (type === '^') return (context) => (truthy(lookUp(context)) ? '' : body(context));
    return (context) => {
      const value = lookUp(context);
      const plain = unwrap(value);
      const items = Array.isArray(plain) ? plain : [value].filter(truthy);
      return context.budget.repeat(items, (item) => body({ ...context, sections: [item, ...context.sections] }));
    };
  }

  #partial(name: string, margin: string, place: number): Render {
    const fileName = this.file.locate(`${name}.mustache`) ?? this.file.locate(name);
    if (fileName === undefined) return this.#broken(`there is no partial ${name}`, place);
    if (!this.#partials.has(fileName)) {
      // It is entered first, so that a partial may name itself.
      this.#partials.set(fileName, () => '');
      this.#partials.set(fileName, this.compile(TemplateFile.read(fileName).text, place));
    }
    return (context) => {
      const text = context.budget.descend(() => this.#partials.get(fileName)?.(context) ?? '');
      return margin ? text.replace(/^(?=.)/gm, margin) : text;
    };
  }
}

export function compileMustacheFile(file: TemplateFile): Template {
  const compiler = new MustacheCompiler(file);
  const render = compiler.compile(file.source);
  return { warnings: compiler.warnings, render: (scope) => render({ scope, budget: new Budget(), sections: [] }) };
}
