// What a service can know of how a rule words its message, to tell the user's own text from data.
import type { Format } from '../text/format.js';

/** A format or template that can write a rule's message. */
export interface WrittenText {
  /** The literal text that it begins with. */
  prefix: string;
  /** Undefined for a template. */
  format?: Format | undefined;
}

/** What is known at the start of the message that one rule gives a target. */
export interface RuleOutline {
  /** Undefined if the message is the payload, or the result of a function. */
  text: WrittenText | undefined;
  /** The texts in the source of the format function that can end up in the message. */
  returns: readonly string[];
  /** The same for a field that `datamap` or `alldata` adds. Undefined if their source sets no such field. */
  piecesOf(field: string): readonly string[] | undefined;
}

/** Something that a target does with a rule's message and mqttwarn did not. */
export interface Difference {
  message: string;
  fix: string;
}
