import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import {
  type FieldUse,
  type Template,
  TemplateFile,
  type TemplateOptions,
  type TemplateUsage,
  type TemplateWarning,
} from '../template-file.js';
import { CONTROL_TAGS } from './control-tags.js';
import { FILE_TAGS } from './file-tags.js';
import { Frame, type Module } from './frame.js';
import { GLOBALS } from './globals.js';
import { PlacedError, type ReaderContext, TemplateReader } from './reader.js';

const TAGS = new Map(Object.entries({ ...CONTROL_TAGS, ...FILE_TAGS }));

/** Functions that a tag provides to its body. */
const PROVIDED_BY_TAGS = ['caller', 'changed', 'cycle', 'super'];

/** After these, it makes no difference whether a template escapes HTML. */
const SETTLING_FILTERS = 'e escape forceescape safe tojson int float round length count'.split(' ');

/** A template and those that it brings in. */
class Library {
  readonly #modules = new Map<string, Module>();
  readonly #supplied = new Set([...GLOBALS.keys(), ...PROVIDED_BY_TAGS]);
  /** The variable that each other one is a part of, where a tag says so. */
  readonly #origins = new Map<string, string>();
  /** A warning with a name is void if any of the files supplies that name. */
  readonly #warnings: (TemplateWarning & { name?: string })[] = [];
  readonly #printed: FieldUse[] = [];
  readonly #changed: FieldUse[] = [];
  #escapedLine: number | undefined;

  constructor(private readonly options: TemplateOptions) {}

  get usage(): TemplateUsage {
    const ofData = (uses: FieldUse[]): FieldUse[] => uses.filter(({ field }) => !this.#supplied.has(field));
    const changed = this.#changed.map(({ field, line }) => ({ field: this.#originOf(field), line }));
    return { printed: ofData(this.#printed), changed: ofData(changed), escapedLine: this.#escapedLine };
  }

  #originOf(name: string): string {
    const seen = new Set([name]);
    for (const known of seen) seen.add(this.#origins.get(known) ?? known);
    return [...seen].at(-1) ?? name;
  }

  get warnings(): TemplateWarning[] {
    const standing = this.#warnings.filter(({ name }) => name === undefined || !this.#supplied.has(name));
    return standing.map(({ line, message }) => ({ line, message }));
  }

  /** `mainLine` is the line of the main template that leads to this file, if it is another. */
  compile(file: TemplateFile, mainLine?: number): Module {
    const module: Module = { body: () => '', blocks: new Map() };
    // It is entered first, so that a template may include itself.
    if (file.fileName) this.#modules.set(file.fileName, module);
    const surroundings = this.#surroundings(file, mainLine);
    try {
      const reader = new TemplateReader(file, TAGS, surroundings);
      module.body = reader.rest();
      module.blocks = reader.blocks;
    } catch (error) {
      const offset = error instanceof TextSyntaxError ? error.offset : 0;
      surroundings.warn(offset, describeError(error));
      module.body = () => {
        throw new PlacedError(`${file.name}:${file.lineAt(offset)}: ${describeError(error)}`);
      };
    }
    return module;
  }

  #surroundings(file: TemplateFile, mainLine: number | undefined): ReaderContext {
    const warning = (offset: number, message: string): TemplateWarning => {
      const line = file.lineAt(offset);
      return mainLine ? { line: mainLine, message: `${file.name}:${line}: ${message}` } : { line, message };
    };
    const needs = (offset: number, name: string): void => {
      const subject = name.startsWith('__') ? name : `${name}()`;
      this.#warnings.push({ ...warning(offset, `${subject} is not supported`), name });
    };
    const lineOf = (offset: number): number => mainLine ?? file.lineAt(offset);
    return {
      warn: (offset, message) => this.#warnings.push(warning(offset, message)),
      hasObjects: this.options.hasObjects ?? false,
      needs,
      supplies: (name, origin) => {
        this.#supplied.add(name);
        if (origin !== undefined) this.#origins.set(name, origin);
      },
      prints: (offset, node, escapesHtml) => {
        if (node.kind === 'name') this.#printed.push({ field: node.name, line: lineOf(offset) });
        const isSettled = node.kind === 'filter' && SETTLING_FILTERS.includes(node.name);
        if (escapesHtml && !isSettled) this.#escapedLine ??= lineOf(offset);
      },
      changes: (offset, field) => this.#changed.push({ field, line: lineOf(offset) }),
      find: (name, offset) => {
        const fileName = file.locate(name);
        if (fileName === undefined) return undefined;
        return this.#modules.get(fileName) ?? this.compile(TemplateFile.read(fileName), lineOf(offset));
      },
    };
  }
}

export function compileJinja(file: TemplateFile, options: TemplateOptions): Template {
  const library = new Library(options);
  const module = library.compile(file);
  const { warnings, usage } = library;
  return { warnings, usage, render: (scope) => Frame.of(scope).render(module) };
}
