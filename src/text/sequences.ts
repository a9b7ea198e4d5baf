import { Foreign, isDict, own, type Value } from './value.js';

/** Text as Python indexes it, by code point. Most text needs no splitting for that. */
export function characters(text: string): string | string[] {
  return /[\ud800-\udbff]/.test(text) ? [...text] : text;
}

/** A dictionary's entry, an object's attribute, or with a number a sequence's item. Never anything of a prototype. */
export function member(container: Value | undefined, key: string | number): Value | undefined {
  if (isDict(container)) return own(container, String(key));
  if (container instanceof Foreign) return container.attribute(String(key));
  if (typeof key !== 'number') return undefined;
  if (typeof container === 'string') return characters(container).at(key);
  return Array.isArray(container) || container instanceof Uint8Array ? container.at(key) : undefined;
}
