import type { Value } from '../text/value.js';

export interface Place {
  file: string;
  line: number;
}

/** Something wrong, in words that quote no value, since any value may be a secret. */
export interface Problem {
  place: Place;
  message: string;
  /** The likely fix. */
  fix?: string | undefined;
}

/** One `name = value` of the file, with its variables replaced. */
export interface Option {
  /** As written, since `set.NAME` and `format.SERVICE` keep their case. */
  name: string;
  place: Place;
  /** Read as a text option: as written, but without its quotes if it is exactly one string literal. */
  text: string;
  /** Read as a Python literal, or the text if it is none. */
  value: Value;
  /** As written, quotes included: what an expression is compiled from. */
  source: string;
  /** The text without the comment that follows a complete literal. */
  bare: string;
  /** Whether it is one variable and nothing else. */
  isVariable?: boolean;
  /** Whether nothing follows the `=` on its own line. */
  startsBelow?: boolean;
  /** Whether it comes from `[DEFAULT]`. */
  isInherited?: boolean;
  /** Whether it could not be read. That has been reported, and needs no second message. */
  isBroken?: boolean;
  /** Why it is no literal, although it opens with a bracket. */
  flaw?: Problem | undefined;
  /** Where each key of a dictionary is written. */
  keyPlaces?: ReadonlyMap<string, Place>;
}

export interface Section {
  name: string;
  place: Place;
  /** In file order, with those of `[DEFAULT]`. Keys are in lower case up to their first dot. */
  options: Map<string, Option>;
  /** The options that the user's Python reads, and that are therefore no longer among `options`. */
  usersOptions?: Map<string, Option>;
}

export const SERVICE_PREFIX = 'config:';

/** `file` for `[config:file]`. */
export function serviceName(section: Pick<Section, 'name'>): string {
  return section.name.slice(SERVICE_PREFIX.length);
}

export function formatPlace({ file, line }: Place): string {
  return line > 0 ? `${file}:${line}` : file;
}

/** For a value that is a name or a word, and so holds no space followed by `;` or `#`. */
export function withoutComment(text: string): string {
  const comment = text.search(/\s[;#]/);
  return comment < 0 ? text : text.slice(0, comment).trimEnd();
}

/** Whether it is blank or `None`, which people write to switch an option off. */
export function isUnset({ bare, value }: Option): boolean {
  return bare === '' || value === null;
}
