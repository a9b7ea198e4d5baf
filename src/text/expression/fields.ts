// How an expression sees the data.
import { decodeText, unterminated } from '../encoding.js';
import type { Scope, Value } from '../value.js';

/** Null data is unknown, and bytes are read as text. */
export function known(value: Value | undefined): Value | undefined {
  return value instanceof Uint8Array ? decodeText(value) : (value ?? undefined);
}

function payloadOf(value: Value | undefined): Value | undefined {
  return typeof value === 'string' ? unterminated(value) : value;
}

export function fieldReader(name: string): (scope: Scope) => Value | undefined {
  return name === 'payload' ? (scope) => payloadOf(known(scope.get(name))) : (scope) => known(scope.get(name));
}

/** Null data is unknown, and bytes stay bytes. */
export function present(value: Value | undefined): Value | undefined {
  return value ?? undefined;
}

/** Reads a field for a function that takes bytes. A payload is text only if it is valid UTF-8, so no byte is lost. */
export function bytesReader(name: string): (scope: Scope) => Value | undefined {
  return (scope) => {
    const value = scope.get(name);
    return name === 'payload' && typeof value === 'string' ? Buffer.from(value) : present(value);
  };
}
