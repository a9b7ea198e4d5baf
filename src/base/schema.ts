// Schemas for the values that options take. Each accepts what people write for that kind of value.
import { z } from 'zod';
import { markSecret } from './secrets.js';
import { parseDuration, parseSize } from './units.js';

/** A schema that reads a scalar as text with `parse`, and names what it `expected` when that gives undefined. */
export function scalar<T>(expected: string, parse: (text: string) => T | undefined): z.ZodType<T> {
  return z
    .unknown()
    .transform((input, context) => {
      const isScalar = ['string', 'number', 'bigint', 'boolean'].includes(typeof input);
      const parsed = isScalar ? parse(String(input)) : undefined;
      if (parsed !== undefined) return parsed;
      context.addIssue({ code: 'custom', message: input === undefined ? 'is missing' : `must be ${expected}` });
      return z.NEVER;
    })
    .meta({ kind: expected });
}

export const text: z.ZodType<string> = scalar('text', (value) => value);

/** Text that is masked in logs, errors and pages. */
export const secret: z.ZodType<string> = scalar('text', markSecret);

const FLAGS = new Map([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

export const flag: z.ZodType<boolean> = scalar('True or False', (value) => FLAGS.get(value.toLowerCase()));

export function integer(min = Number.MIN_SAFE_INTEGER, max = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const from = min === Number.MIN_SAFE_INTEGER ? '' : ` from ${min}`;
  const to = max === Number.MAX_SAFE_INTEGER ? '' : ` to ${max}`;
  return scalar(`a whole number${from}${to}`, (value) => {
    const number = /^[+-]?\d+$/.test(value.trim()) ? Number(value) : Number.NaN;
    return number >= min && number <= max ? number : undefined;
  });
}

export const port: z.ZodType<number> = integer(1, 65_535);

export const qos: z.ZodType<0 | 1 | 2> = scalar('0, 1 or 2', (value) =>
  ([0, 1, 2] as const).find((level) => String(level) === value),
);

/** One of some words, in any letter case. */
export function oneOf<const Word extends string>(...words: Word[]): z.ZodType<Word> {
  return scalar(`one of ${words.join(', ')}`, (value) =>
    words.find((word) => word.toLowerCase() === value.toLowerCase()),
  );
}

/** In milliseconds. */
export const duration: z.ZodType<number> = scalar('a duration such as 30s or 5m', parseDuration);

export const positiveDuration: z.ZodType<number> = duration.refine(
  (milliseconds) => milliseconds > 0,
  'must be more than 0',
);

/** In bytes. */
export const size: z.ZodType<number> = scalar('a size such as 16MiB', parseSize);

/** Without its final slash, so that a path can be appended. */
export const httpUrl: z.ZodType<string> = scalar('an http:// or https:// URL', (value) => {
  if (!/^https?:\/\//i.test(value) || !URL.canParse(value)) return undefined;
  markSecret(new URL(value).password);
  return value.replace(/\/$/, '');
});
