import { TextSyntaxError } from '../errors.js';
import { MAX_DEPTH } from '../limits.js';
import type { Value } from '../value.js';

export interface Arguments {
  positional: Node[];
  named: [name: string, value: Node][];
}

/** Operators of one precedence in a row, such as `a + b - c` or `a < b <= c`. */
export interface Chain {
  first: Node;
  rest: [operator: string, operand: Node][];
}

/** The tree of an expression, in a rule or in a template. */
export type Node = { offset: number } & (
  | { kind: 'literal'; value: Value }
  | { kind: 'name'; name: string }
  | { kind: 'list' | 'tuple'; items: Node[] }
  | { kind: 'dict'; entries: [key: Node, value: Node][] }
  | { kind: 'attribute'; target: Node; name: string }
  | { kind: 'item'; target: Node; key: Node }
  | { kind: 'slice'; target: Node; start: Node; stop: Node; step: Node }
  | ({ kind: 'call'; callee: Node } & Arguments)
  | { kind: 'not'; operand: Node }
  | { kind: 'sign'; operator: string; operand: Node }
  | ({ kind: 'arithmetic' | 'comparison' } & Chain)
  | { kind: 'and' | 'or'; operands: Node[] }
  | { kind: 'conditional'; condition: Node; ifTrue: Node; ifFalse: Node | undefined }
  | ({ kind: 'filter' | 'test'; name: string } & Arguments)
);

export type NodeOf<Kind extends Node['kind']> = Node & { kind: Kind };

/** Keeps a recursive reader or compiler within the stack. */
export class Nesting {
  #depth = 0;

  enter<Result>(offset: number, read: () => Result): Result {
    if (this.#depth > MAX_DEPTH) throw new TextSyntaxError(`this nests deeper than ${MAX_DEPTH}`, offset);
    this.#depth++;
    try {
      return read();
    } finally {
      this.#depth--;
    }
  }
}
