import { dictFrom } from '../sequences.js';
import { Budget } from '../template-file.js';
import { dictOf, isDict, originalKeys, type Scope, Tuple, type Value } from '../value.js';
import { pairsOf } from './dictionaries.js';
import { GLOBALS } from './globals.js';
import { Undefined } from './objects.js';

export type Evaluate = (frame: Frame) => Value;
export type Render = (frame: Frame) => string;

/** One compiled file. */
export interface Module {
  body: Render;
  blocks: Map<string, Render>;
}

/** A template together with those that it extends. */
interface Page {
  top: Frame;
  /** The versions of each block, the child's first. */
  blocks: Map<string, Render[]>;
}

/** A template may append to a list, which other rules must not see. */
function copy(value: Value): Value {
  if (Array.isArray(value) && !(value instanceof Tuple)) return value.map(copy);
  if (isDict(value) && originalKeys(value)) return dictFrom(pairsOf(value).map((pair) => pair.map(copy)));
  return isDict(value) ? dictOf(Object.entries(value).map(([key, item]) => [key, copy(item)])) : value;
}

/** The variables of one scope of a template that is being rendered. */
export class Frame {
  readonly variables = new Map<string, Value>();
  readonly page: Page;

  private constructor(
    private readonly outer: Frame | Scope | undefined,
    readonly budget: Budget,
    page?: Page,
  ) {
    this.page = page ?? { top: this, blocks: new Map() };
  }

  static of(scope: Scope): Frame {
    return new Frame(scope, new Budget()).newPage(true);
  }

  child(): Frame {
    return new Frame(this, this.budget, this.page);
  }

  /** For an included or imported template, which sees these variables only `withContext`. */
  newPage(withContext: boolean): Frame {
    return new Frame(withContext ? this : undefined, this.budget);
  }

  get(name: string): Value {
    const local = this.variables.get(name);
    if (local !== undefined) return local;
    if (this.outer instanceof Frame) return this.outer.get(name);
    const field = this.outer?.get(name);
    if (field === undefined) return GLOBALS.get(name) ?? new Undefined(name);
    const value = copy(field);
    this.variables.set(name, value);
    return value;
  }

  /** Renders a file as part of this frame's page. */
  render({ body, blocks }: Module): string {
    for (const [name, block] of blocks) this.page.blocks.set(name, [...(this.page.blocks.get(name) ?? []), block]);
    return this.budget.descend(() => body(this));
  }
}
