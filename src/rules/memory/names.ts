import { TextSyntaxError } from '../../text/errors.js';
import type { CallSite, Extensions } from '../../text/expression.js';

export type MemoryKind = 'topic' | 'previous' | 'sliding';

const SLIDING_NAMES = ['avg', 'min', 'max', 'sum', 'count', 'change', 'increase', 'rate'] as const;

/** The functions that remember. */
export const MEMORY_FUNCTIONS: ReadonlyMap<string, MemoryKind> = new Map<string, MemoryKind>([
  ['last', 'topic'],
  ['age', 'topic'],
  ['previous', 'previous'],
  ...SLIDING_NAMES.map((name) => [`${name}_over`, 'sliding'] as const),
]);

function refuse({ name, offset }: CallSite): never {
  throw new TextSyntaxError(`${name}() remembers, and works only in set, aggregate, when, until and changed`, offset);
}

/** For the options that are evaluated before the rule knows its key. */
export const WITHOUT_MEMORY: Extensions = new Map(
  [...MEMORY_FUNCTIONS.keys()].map((name) => [name, { usage: '…', arity: [0, 9], compile: refuse }]),
);
