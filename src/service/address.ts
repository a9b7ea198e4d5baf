import { z } from 'zod';
import { text } from '../base/schema.js';
import { isDict } from '../text/value.js';

/**
 * An address that is a list in the order of `shape`, or a dictionary with its names. `None` counts as left out.
 * With `rest`, the last name of the shape takes all remaining entries as a list.
 */
export function positional<Shape extends z.ZodRawShape>(
  shape: Shape,
  { rest = false }: { rest?: boolean } = {},
): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const names = Object.keys(shape);
  return z
    .preprocess((input, context) => {
      if (isDict(input)) return withoutNone(Object.entries(input));
      const list = asList(input);
      const entries = rest
        ? [...names.slice(0, -1).map((_, index) => list[index]), list.slice(names.length - 1)]
        : list;
      if (entries.length > names.length) {
        context.addIssue({ code: 'custom', message: `has too many entries for [${names.join(', ')}]` });
      }
      return withoutNone(names.map((name, index) => [name, entries[index]]));
    }, z.strictObject(shape))
    .meta({ positional: true, rest });
}

/** An address that is a list of like entries, such as recipients. One entry may stand alone. */
export function listOf<Entry>(entry: z.ZodType<Entry>, least = 1): z.ZodType<Entry[]> {
  return z.preprocess(asList, z.array(entry).min(least, `needs at least ${least} ${least > 1 ? 'entries' : 'entry'}`));
}

/** A list, or text with commas or spaces between its entries. */
export const wordList: z.ZodType<string[]> = z
  .preprocess((input) => (typeof input === 'string' ? input.split(/[\s,]+/).filter(Boolean) : input), listOf(text, 0))
  .meta({ kind: 'a list of names' });

/** For a service that ignores its address. */
export const noAddress: z.ZodType<unknown> = z.unknown().describe('Not used.');

function asList(input: unknown): unknown[] {
  if (input === null || input === undefined) return [];
  return Array.isArray(input) ? input : [input];
}

function withoutNone(entries: [string, unknown][]): Record<string, unknown> {
  return Object.fromEntries(entries.filter(([, value]) => value !== null && value !== undefined));
}
