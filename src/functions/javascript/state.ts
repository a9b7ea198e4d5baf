// `srv.state` for JavaScript.
import type { StateText } from '../state.js';
import type { Srv } from '../types.js';
import { UserCodeError } from '../user-module.js';

const STORABLE = 'it holds only text, finite numbers, booleans, null, arrays and plain objects';

/** The `srv` of one call. Its state has no prototype, so that a key from a payload cannot reach `Object`'s. */
export function withState(srv: Srv, state: StateText): Srv {
  return { ...srv, state: Object.assign(Object.create(null), JSON.parse(state)) };
}

/** Makes `srv.state` an error, for the functions in whose source it was not found. */
export function withoutState(srv: Srv): Srv {
  const refuse = (): never => {
    throw new Error(
      'srv.state was not found in the source of this function, so it has none; ' +
        'name its parameter srv, and write srv.state in the function itself',
    );
  };
  return Object.defineProperty(srv, 'state', { configurable: true, get: refuse, set: refuse });
}

/** Throws for a value that would not come back from JSON as it is. */
export function stateOf({ state }: Srv): StateText {
  if (!isPlainObject(state)) throw new UserCodeError('srv.state must be a plain object');
  checkStorable(state, 'srv.state', new Set());
  return JSON.stringify(state);
}

function checkStorable(value: unknown, path: string, parents: Set<unknown>): void {
  if (value === null || typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value)) return;
  const isArray = Array.isArray(value);
  if (!isArray && !isPlainObject(value))
    throw new UserCodeError(`${path} is ${describe(value)}, which srv.state cannot store: ${STORABLE}`);
  if (parents.has(value)) throw new UserCodeError(`${path} contains itself, which srv.state cannot store`);
  parents.add(value);
  for (const [key, item] of isArray ? value.entries() : Object.entries(value)) {
    // A property that is undefined reads the same when it is left out.
    if (isArray || item !== undefined) checkStorable(item, isArray ? `${path}[${key}]` : `${path}.${key}`, parents);
  }
  parents.delete(value);
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

function describe(value: unknown): string {
  if (value === undefined || typeof value === 'number') return String(value);
  return typeof value === 'object' ? `an instance of ${value?.constructor?.name}` : `a ${typeof value}`;
}
