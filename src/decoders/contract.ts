import { TextSyntaxError } from '../text/errors.js';
import type { CallArgument, CallSignature, CallSite } from '../text/expression.js';
import { scopeOf, type Value } from '../text/value.js';

/** Gets known values only, and `payload` as its exact bytes. Throws an error that says why it cannot decode them. */
export type Decode = (...values: Value[]) => Value;

/** What a decoder can use of the rule that calls it. */
export interface DecoderHost {
  /** The full path of a file that the configuration names. */
  resolvePath(name: string): string;
  /** Logs a doubt about the message that is being decoded. */
  warn(problem: string): void;
}

/** The default export of `formats/NAME`, which expressions call as `from_NAME`. */
export interface Decoder extends CallSignature {
  /** Runs for each call site whenever the configuration is read. Files are read and checked here. */
  prepare(site: CallSite, host: DecoderHost): Decode;
}

/** A decoder of one argument, which has nothing to prepare. */
export function simpleDecoder(usage: string, decode: Decode): Decoder {
  return { usage, arity: [1, 1], prepare: () => decode };
}

/** The value of an argument that does not depend on the message. */
function constantOf(argument: CallArgument): Value | undefined {
  return argument.fields.length + argument.calls.length === 0 ? argument.evaluate(scopeOf({})) : undefined;
}

/** Reports what `work` throws as a mistake in this argument. */
function blaming<Result>({ offset }: CallArgument, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw new TextSyntaxError(error instanceof Error ? error.message : String(error), offset);
  }
}

/** Reads an argument that must be written out, so that no publisher chooses it. Undefined if the call has none. */
export function setting<Result>(site: CallSite, index: number, read: (value: Value) => Result): Result | undefined {
  const argument = site.arguments[index];
  if (!argument) return undefined;
  return blaming(argument, () => {
    const value = constantOf(argument);
    if (value === undefined) throw new Error(`${site.name} needs a constant here, such as a text in quotes`);
    return read(value);
  });
}

/** As `setting`, for a text that every call has. */
export function textSetting<Result>(site: CallSite, index: number, read: (text: string) => Result): Result {
  return setting(site, index, (value) => {
    if (typeof value !== 'string') throw new Error(`${site.name} needs a text in quotes here`);
    return read(value);
  }) as Result;
}

/** The names of fields, from a list of texts. Undefined for `None`. */
export function namesIn(value: Value): string[] | undefined {
  if (value === null) return undefined;
  if (!Array.isArray(value) || !value.every((name) => typeof name === 'string')) {
    throw new Error("write the names as a list, such as ['t', 'h']");
  }
  const twice = value.find((name, index) => value.indexOf(name) < index);
  if (twice !== undefined) throw new Error(`two fields are named ${twice}`);
  return value;
}
