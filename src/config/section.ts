import type { Value } from '../text/value.js';

export interface Place {
  file: string;
  line: number;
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
}

export interface Section {
  name: string;
  place: Place;
  /** In file order, with those of `[DEFAULT]`. Keys are in lower case up to their first dot. */
  options: Map<string, Option>;
}
