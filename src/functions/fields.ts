import type { Section } from '../config/section.js';
import { builtInFields, type Data } from '../message/data.js';
import type { Dict } from '../text/value.js';
import type { Slot } from './contract.js';

/** The fields that a function in this slot gets as `data`. */
export function fieldsFor(slot: Slot, data: Data): Dict {
  const isBeforeJson = (slot === 'datamap' || slot === 'alldata') && data.document === undefined;
  return isBeforeJson ? { ...builtInFields(data.message), ...data.added } : data.fields();
}

export function optionValues({ options, usersOptions }: Section): Dict {
  return Object.fromEntries([...options, ...(usersOptions ?? [])].map(([name, { value }]) => [name, value]));
}
