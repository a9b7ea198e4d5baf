// What the two template languages share.
import { existsSync } from 'node:fs';
import path from 'node:path';
import { readTextFile } from './encoding.js';
import { MAX_DEPTH, MAX_LENGTH, MAX_STEPS } from './limits.js';
import { lastAtMost } from './sequences.js';
import type { Scope } from './value.js';

export interface TemplateWarning {
  line: number;
  message: string;
}

export interface TemplateOptions {
  /** Whether Python may bring objects and functions, so that a call of an unknown name can be right. */
  hasObjects?: boolean;
}

export interface FieldUse {
  field: string;
  line: number;
}

/** What a Jinja template does with the data, as far as its text shows. */
export interface TemplateUsage {
  /** The fields that it prints as they are. */
  printed: FieldUse[];
  /** The fields in which it changes a list or dictionary. */
  changed: FieldUse[];
  /** The first line at which it escapes HTML only because of its name. */
  escapedLine: number | undefined;
}

export interface Template {
  readonly usage?: TemplateUsage;
  render(scope: Scope): string;
  readonly warnings: TemplateWarning[];
}

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&#34;', "'": '&#39;' };

/** With the entities that Jinja uses. */
export function escapeMarkup(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character] ?? character);
}

export class TemplateFile {
  /** Less the final newline. */
  readonly source: string;
  #lineEnds: number[] | undefined;

  /** Without a `fileName`, it is written in the configuration. */
  constructor(
    readonly text: string,
    readonly fileName?: string,
  ) {
    this.source = text.replace(/\r\n?/g, '\n').replace(/\n$/, '');
  }

  get name(): string {
    return path.basename(this.fileName ?? 'template');
  }

  get escapesHtml(): boolean {
    return /\.html\.[^.]+$/i.test(this.name);
  }

  lineAt(offset: number): number {
    this.#lineEnds ??= Array.from(this.source.matchAll(/\n/g), ({ index }) => index);
    return lastAtMost(this.#lineEnds, offset - 1, Number) + 2;
  }

  /** The path of another template, in `templates/` or else beside this one. A name from data cannot lead out. */
  locate(name: string): string | undefined {
    if (this.fileName === undefined || name.split(/[/\\]/).includes('..')) return undefined;
    const folder = path.dirname(path.resolve(this.fileName));
    const root = /^.*[/\\]templates(?=[/\\])/s.exec(folder + path.sep)?.[0] ?? folder;
    return [path.join(root, name), path.join(folder, name)].find(existsSync);
  }

  static read(fileName: string): TemplateFile {
    return new TemplateFile(readTextFile(fileName), fileName);
  }
}

/** Stops one rendering that data has made too long or too deep. */
export class Budget {
  #steps = 0;
  #depth = 0;

  step(): void {
    if (++this.#steps > MAX_STEPS) throw new Error(`the template takes more than ${MAX_STEPS} steps`);
  }

  /** For what can call itself. */
  descend<Result>(run: () => Result): Result {
    this.step();
    if (++this.#depth > MAX_DEPTH) throw new Error(`the template nests deeper than ${MAX_DEPTH}`);
    const result = run();
    this.#depth--;
    return result;
  }

  /** The texts of all items in a row. */
  repeat<Item>(items: readonly Item[], render: (item: Item, index: number) => string): string {
    let text = '';
    for (let index = 0; index < items.length; index++) {
      this.step();
      text += render(items[index] as Item, index);
      if (text.length > MAX_LENGTH) throw new Error(`the text grows beyond ${MAX_LENGTH} characters`);
    }
    return text;
  }
}
