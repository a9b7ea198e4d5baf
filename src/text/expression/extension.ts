// How other parts of the daemon add functions to expressions.
import type { Scope, Value } from '../value.js';

/** The event for which an expression is evaluated. */
export interface EvaluationContext<Fields extends Scope = Scope> {
  /** In milliseconds since 1970. */
  readonly time: number;
  /** Hears when a result is unknown because of a limit or an error, and not because data is absent. */
  giveUp(scope: Fields, problem: string): void;
}

/** Undefined is unknown. Only an expression that is evaluated outside a rule has no context. */
export type Evaluator<Result = Value> = (scope: Scope, context?: EvaluationContext) => Result | undefined;

/** A compiled argument of a call. To refuse it, throw `new TextSyntaxError(message, argument.offset)`. */
export interface CallArgument {
  readonly source: string;
  /** Where it begins in the whole expression. */
  readonly offset: number;
  /** The names that it reads. */
  readonly fields: readonly string[];
  /** The calls of extensions within it. */
  readonly calls: readonly ExtensionCall[];
  /** Undefined unless the argument is a text, a number, `True`, `False` or `None`, written as such. */
  readonly literal: Value | undefined;
  readonly evaluate: Evaluator;
}

/** One place in an expression that calls an extension. */
export interface CallSite {
  readonly name: string;
  /** The whole call as written. */
  readonly source: string;
  readonly offset: number;
  readonly arguments: readonly CallArgument[];
}

export interface ExtensionCall extends CallSite {
  readonly evaluate: Evaluator;
}

export interface CallSignature {
  /** The arguments, as the error for a wrong call shows them. */
  usage: string;
  /** The least and most arguments. */
  arity: readonly [number, number];
  /** If true, `payload` is passed as its exact bytes, and other fields that hold bytes are not read as text. */
  takesBytes?: boolean;
}

/** Gets known values only. Its result is unknown if it returns undefined, or throws, which is also reported. */
export type ValueFunction = (...values: Value[]) => Value | undefined;

/** A function of values. `prepare` runs once for each call site, to check and use literal arguments. */
export type PlainFunction = CallSignature & ({ call: ValueFunction } | { prepare(site: CallSite): ValueFunction });

/**
 * A function that decides itself when to evaluate its arguments. `Fields` and `Context` are what the expressions that
 * have it are evaluated with.
 */
export interface SpecialForm<Fields extends Scope = Scope, Context = EvaluationContext> extends CallSignature {
  /** Runs once for each call site, inner calls first. The evaluator must not throw. */
  compile(site: CallSite): (scope: Fields, context: Context) => Value | undefined;
}

export type Extension = PlainFunction | SpecialForm<never, never>;

/** By name. One with the name of a built-in function takes its place. */
export type Extensions = ReadonlyMap<string, Extension>;
