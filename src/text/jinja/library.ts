import { describeError } from '../../base/errors.js';
import { TextSyntaxError } from '../errors.js';
import { type Template, TemplateFile, type TemplateWarning } from '../template-file.js';
import { CONTROL_TAGS } from './control-tags.js';
import { FILE_TAGS } from './file-tags.js';
import { Frame, type Module } from './frame.js';
import { GLOBALS } from './globals.js';
import { PlacedError, type ReaderContext, TemplateReader } from './reader.js';

const TAGS = new Map(Object.entries({ ...CONTROL_TAGS, ...FILE_TAGS }));

/** Functions that a tag provides to its body. */
const PROVIDED_BY_TAGS = ['caller', 'changed', 'cycle', 'super'];

/** A template and those that it brings in. */
class Library {
  readonly #modules = new Map<string, Module>();
  readonly #supplied = new Set([...GLOBALS.keys(), ...PROVIDED_BY_TAGS]);
  /** A warning with a name is void if any of the files supplies that name. */
  readonly #warnings: (TemplateWarning & { name?: string })[] = [];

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
    return {
      warn: (offset, message) => this.#warnings.push(warning(offset, message)),
      needs: (offset, name) => this.#warnings.push({ ...warning(offset, `${name}() is not supported`), name }),
      supplies: (name) => this.#supplied.add(name),
      find: (name, offset) => {
        const fileName = file.locate(name);
        if (fileName === undefined) return undefined;
        return (
          this.#modules.get(fileName) ?? this.compile(TemplateFile.read(fileName), mainLine ?? file.lineAt(offset))
        );
      },
    };
  }
}

export function compileJinja(file: TemplateFile): Template {
  const library = new Library();
  const module = library.compile(file);
  return { warnings: library.warnings, render: (scope) => Frame.of(scope).render(module) };
}
