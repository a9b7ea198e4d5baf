import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import { Lexer } from '../language/lexer.js';
import { Nesting, type Node } from '../language/syntax.js';
import { str } from '../print.js';
import type { TemplateFile } from '../template-file.js';
import type { Value } from '../value.js';
import type { Notes } from './checks.js';
import { ExpressionCompiler } from './expressions.js';
import type { Evaluate, Module, Render } from './frame.js';
import { escaped } from './objects.js';
import { JinjaParser } from './parser.js';

/** Reads the rest of a tag after its name, and its body if it has one. */
export type Tag = (reader: TemplateReader) => Render;

/** What a file needs from the library that it is in. */
export interface ReaderContext extends Notes {
  /** Compiles another template when it is first asked for. */
  find(name: string, offset: number): Module | undefined;
}

/** An error of rendering that already says where it happened. */
export class PlacedError extends Error {}

const OPENING = /\{([{%#])([-+]?)/g;
const RAW_END = /\{%([-+]?)\s*endraw\s*(?=[-+]?%\})/g;

/** Compiles one file while reading it: text, comments and `{{ }}` here, and `{% %}` through `tags`. */
export class TemplateReader {
  readonly lexer: Lexer;
  readonly parser: JinjaParser;
  readonly expressions: ExpressionCompiler;
  readonly blocks = new Map<string, Render>();
  /** The names of the tags that are open, outermost first. */
  readonly open: string[] = [];
  readonly #nesting = new Nesting();
  /** Where the text after the last tag begins. */
  #at = 0;

  constructor(
    private readonly file: TemplateFile,
    private readonly tags: ReadonlyMap<string, Tag>,
    readonly surroundings: ReaderContext,
  ) {
    this.lexer = new Lexer(file.source, 'template');
    this.parser = new JinjaParser(this.lexer);
    this.expressions = new ExpressionCompiler(surroundings, file.escapesHtml);
  }

  expression(): Evaluate {
    return this.expressions.compile(this.parser.tupleOf(() => this.parser.expression()));
  }

  printer(evaluate: Evaluate): Render {
    const print = this.expressions.escapesHtml ? (value: Value) => escaped(value).str() : str;
    return (frame) => print(evaluate(frame));
  }

  /** Prints an expression that the user wrote. */
  printed(node: Node): Render {
    // Inside `autoescape`, the user has chosen.
    this.surroundings.prints(node.offset, node, this.expressions.escapesHtml && !this.open.includes('autoescape'));
    return this.printer(this.expressions.compile(node));
  }

  endTag(closing: '%}' | '}}' = '%}'): void {
    const found = this.parser.closing(closing);
    this.#resume(this.lexer.offset + found.length, found);
  }

  /** Ends the current tag, and reads what it encloses up to and with the tag `ending`. */
  enclosed(ending: string): Render {
    const { body } = this.until(ending);
    this.endTag();
    return body;
  }

  /** Ends the current tag, and reads up to the name of one of `endings`. The last of them is the tag's proper end. */
  until(...endings: string[]): { body: Render; ending: string } {
    const { offset } = this.lexer;
    this.lexer.take(':');
    this.endTag();
    const { body, ending } = this.#nesting.enter(offset, () => this.#sequence(endings));
    if (ending === undefined) throw new TextSyntaxError(`{% ${endings.at(-1)} %} is missing for this tag`, offset);
    return { body, ending };
  }

  rest(): Render {
    return this.#sequence([]).body;
  }

  /** The text up to `{% endraw %}`, as it is. */
  raw(): string {
    const closing = this.parser.closing('%}');
    const start = this.lexer.offset + closing.length;
    RAW_END.lastIndex = start;
    const end = RAW_END.exec(this.file.source);
    if (!end) throw new TextSyntaxError('{% endraw %} is missing for this tag', start);
    this.#at = start;
    const text = this.#textBefore(end.index, end[1]);
    this.lexer.moveTo(end.index + end[0].length);
    this.endTag();
    return closing.startsWith('-') ? text.trimStart() : text;
  }

  /** Goes on after a tag: a `-` takes all white space with it, and a block or comment its line break. */
  #resume(offset: number, closing: string): void {
    this.lexer.moveTo(offset);
    const trimsLine = closing !== '}}' && !closing.startsWith('+') && this.file.source[offset] === '\n';
    this.#at = closing.startsWith('-') ? this.lexer.offset : offset + Number(trimsLine);
  }

  #textBefore(end: number | undefined, mark: string | undefined): string {
    const text = this.file.source.slice(this.#at, end);
    return mark === '-' ? text.trimEnd() : text;
  }

  #sequence(endings: string[]): { body: Render; ending?: string } {
    const parts: Render[] = [];
    const body: Render = (frame) => parts.reduce((text, part) => text + part(frame), '');
    for (;;) {
      OPENING.lastIndex = this.#at;
      const opening = OPENING.exec(this.file.source);
      const text = this.#textBefore(opening?.index, opening?.[2]);
      if (text) parts.push(() => text);
      if (!opening) {
        this.#at = this.file.source.length;
        return { body };
      }
      const inside = opening.index + opening[0].length;
      this.lexer.moveTo(inside);
      if (opening[1] === '#') this.#comment(inside);
      else if (opening[1] === '{') parts.push(this.#placed(this.#output(), inside));
      else if (endings.includes(this.lexer.peek().text)) return { body, ending: this.parser.name() };
      else parts.push(this.#placed(this.#tag(endings), inside));
    }
  }

  #comment(start: number): void {
    const end = this.file.source.indexOf('#}', start);
    if (end < 0) throw new TextSyntaxError('this comment is not closed', start);
    this.#resume(end + 2, this.file.source.slice(Math.max(end - 1, start), end + 2));
  }

  #output(): Render {
    const render = this.printed(this.parser.tupleOf(() => this.parser.expression()));
    this.endTag('}}');
    return render;
  }

  #tag(endings: string[]): Render {
    const { offset } = this.lexer;
    const name = this.parser.name();
    const tag = this.tags.get(name);
    if (!tag) {
      const problem = /^(end|else$|elif$)/.test(name) ? 'does not belong here' : 'is not supported';
      const expected = endings.length > 0 ? `; {% ${endings.at(-1)} %} is still to come` : '';
      throw new TextSyntaxError(`the tag ${name} ${problem}${expected}`, offset);
    }
    this.open.push(name);
    const render = tag(this);
    this.open.pop();
    return render;
  }

  #placed(render: Render, offset: number): Render {
    return (frame) => {
      try {
        return render(frame);
      } catch (error) {
        if (error instanceof PlacedError) throw error;
        throw new PlacedError(`${this.file.name}:${this.file.lineAt(offset)}: ${describeError(error)}`);
      }
    };
  }
}
