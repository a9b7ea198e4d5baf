// Reads the options of a section through a schema.
import { z } from 'zod';
import { didYouMean } from '../base/suggest.js';
import { toPlain } from '../text/plain.js';
import type { Diagnostics } from './diagnostics.js';
import type { Option, Problem, Section } from './section.js';
import { TYPOGRAPHIC_QUOTES, USE_PLAIN_QUOTES } from './tokens.js';

const SECRET_NAME = /pass|pwd|token|secret|key|auth(?!or$)|credential/i;
/** Where a comment may begin in a value that does not fit as a whole. The `#` of a topic begins none. */
const COMMENT = /;|\s#|#(?<=^(?:\d{1,20}|true|false)#)/i;

export function isSecretName(name: string): boolean {
  return SECRET_NAME.test(name);
}

/** Whether a schema has `none` among its words, rather than taking any text. */
function knowsNone(field: z.core.$ZodType): boolean {
  return z.safeParse(field, 'none').success && !z.safeParse(field, 'nonesuch').success;
}

/** What an option can mean, likeliest first. Text comes before a number, so that the password `007` stays itself. */
function readingsOf({ value, bare, isVariable }: Option, field: z.core.$ZodType): unknown[] {
  if (value === null && !isVariable) return [knowsNone(field) ? 'none' : undefined];
  const plain = toPlain(value) ?? undefined;
  if (Array.isArray(plain) || (typeof plain === 'object' && bare.startsWith('{'))) return [plain, bare];
  if (bare === '') return [bare, undefined];
  const comment = bare.includes('\n') ? -1 : bare.search(COMMENT);
  return comment > 0 ? [bare, plain, bare.slice(0, comment).trimEnd()] : [bare, plain];
}

/** One sentence for what a schema refused, such as `port is missing`. */
export function describeIssue(subject: string, issue: z.core.$ZodIssue): string {
  const steps = issue.path.map((step) => (typeof step === 'number' ? `entry ${step + 1}` : String(step)));
  const name = [subject, ...steps].filter(Boolean).join(': ');
  if (issue.code === 'unrecognized_keys') return `${name} has no part named ${issue.keys.join(' or ')}`;
  if (issue.code === 'invalid_type' && issue.message.startsWith('Invalid input')) {
    if (issue.message.endsWith('undefined')) return `${name} is missing`;
    const kinds: Record<string, string> = { array: 'list', tuple: 'list', object: 'dictionary', record: 'dictionary' };
    return `${name} must be a ${kinds[issue.expected] ?? issue.expected}`;
  }
  if (issue.message === 'Invalid input') return `${name} has none of the forms that it can take`;
  const continuesName = /^(?:must|is|are|has|needs|cannot|takes|does|names)\b/.test(issue.message);
  return name === '' ? issue.message : `${name}${continuesName ? '' : ':'} ${issue.message}`;
}

function likelyFix({ name, bare }: Option, issue: z.core.$ZodIssue): string | undefined {
  if (bare.toLowerCase() === name.toLowerCase()) return `replace the word ${bare} after = with its value`;
  if ([...TYPOGRAPHIC_QUOTES].some((quote) => bare.includes(quote))) return USE_PLAIN_QUOTES;
  if (/\n[\w.]+ *=/.test(bare)) return 'the next line is indented, so it counts as part of this value: unindent it';
  if (/^\$\{?\w+\}?$/.test(bare)) return 'write an environment variable as $ENV:NAME';
  const [, words] = /^must be one of (.+)/.exec(issue.message) ?? [];
  return words && didYouMean(bare, words.split(', '));
}

function explain(option: Option, issue: z.core.$ZodIssue): Problem {
  if (option.flaw) return option.flaw;
  return { place: option.place, message: describeIssue(option.name, issue), fix: likelyFix(option, issue) };
}

/** The input for a schema: for each of its options the first reading that fits. The others are reported as wrong. */
export function chooseReadings(
  section: Section,
  schema: z.ZodObject,
  diagnostics: Diagnostics,
): { input: Record<string, unknown>; wrong: Set<PropertyKey> } {
  const entries: [string, unknown][] = [];
  const wrong = new Set<PropertyKey>();
  const { catchall } = schema.def;
  for (const [key, option] of section.options) {
    const field = Object.hasOwn(schema.shape, key) ? schema.shape[key] : undefined;
    if (!field) {
      if (catchall && !(catchall instanceof z.ZodNever)) entries.push([key, toPlain(option.value)]);
      continue;
    }
    const readings = option.isBroken ? [] : readingsOf(option, field);
    const fitting = readings.findIndex((reading) => reading === undefined || z.safeParse(field, reading).success);
    if (fitting >= 0) {
      if (readings[fitting] !== undefined) entries.push([key, readings[fitting]]);
      continue;
    }
    wrong.add(key);
    const [issue] = option.isBroken ? [] : (z.safeParse(field, readings[0]).error?.issues ?? []);
    if (issue) diagnostics.report('error', explain(option, issue));
  }
  return { input: Object.fromEntries(entries), wrong };
}

/** The options that a schema declares, or undefined after reporting each that is wrong or missing. */
export function readOptions<Schema extends z.ZodObject>(
  section: Section,
  schema: Schema,
  diagnostics: Diagnostics,
): z.output<Schema> | undefined {
  const { input, wrong } = chooseReadings(section, schema, diagnostics);
  const result = schema.safeParse(input);
  for (const issue of result.error?.issues ?? []) {
    const [key] = issue.path;
    // A check across options would only stumble over one that was left out for being wrong.
    if (key === undefined ? wrong.size > 0 : wrong.has(key)) continue;
    const option = section.options.get(String(key));
    const fix = key === undefined || key in input ? undefined : `add the line ${String(key)} = …`;
    diagnostics.error((option ?? section).place, `in [${section.name}], ${describeIssue('', issue)}`, fix);
  }
  return wrong.size === 0 ? result.data : undefined;
}

/** Only a warning, because functions and plugins may read options of their own. */
export function warnUnknownOptions(
  section: Section,
  known: readonly string[],
  diagnostics: Diagnostics,
  isKnown = (key: string): boolean => known.includes(key),
): void {
  for (const [key, { name, place, text, isInherited }] of section.options) {
    if (isKnown(key) || isInherited) continue;
    const fix = text.startsWith('//') ? 'indent this URL to continue the option above' : didYouMean(key, known);
    diagnostics.warn(place, `[${section.name}] has no option ${name}`, fix);
  }
}
