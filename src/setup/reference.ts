// What users are told about a service, read off its schemas.
import { z } from 'zod';
import { ALIASES, type CatalogEntry } from '../service/catalog.js';
import { fromPlain } from '../text/plain.js';
import { repr } from '../text/print.js';

type Schema = z.core.$ZodType;

export interface FieldReference {
  name: string;
  /** What it takes, such as `True or False`. */
  kind: string;
  required: boolean;
  /** As a user would write it. */
  default?: string | undefined;
  description: string;
}

interface AddressReference {
  /** Each way of writing it, such as `[topic, qos, retain]`. */
  forms: string[];
  description: string;
  parts: FieldReference[];
}

export interface ServiceReference {
  name: string;
  kind: string;
  aliases: string[];
  summary: string;
  notes?: string | undefined;
  retired?: string | undefined;
  testedAgainst: string;
  options: FieldReference[];
  /** Its own defaults for the options that every section takes. */
  defaults: Record<string, string>;
  address: AddressReference;
  /** A whole section. */
  example: string;
}

const PLAIN_KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  boolean: 'True or False',
  array: 'a list',
  tuple: 'a list',
  object: 'a dictionary',
  record: 'a dictionary',
};

/** A schema and those that it wraps, outermost first. */
function layersOf(schema: Schema): Schema[] {
  const { def } = schema._zod;
  if ('innerType' in def) return [schema, ...layersOf(def.innerType as Schema)];
  if (schema instanceof z.ZodPipe) return [schema, ...layersOf(schema.in), ...layersOf(schema.out)];
  return [schema];
}

function metaOf(schema: Schema, key: string): unknown {
  return layersOf(schema)
    .map((layer) => z.globalRegistry.get(layer)?.[key])
    .find((value) => value !== undefined);
}

function descriptionOf(schema: Schema): string {
  return String(metaOf(schema, 'description') ?? '');
}

/** The first layer that says what the input is like, where a transform or `unknown` says nothing. */
function coreOf(schema: Schema): Schema | undefined {
  const says = (layer: Schema): boolean =>
    layer instanceof z.ZodUnion || layer._zod.def.type in PLAIN_KINDS || Boolean(z.globalRegistry.get(layer)?.kind);
  return layersOf(schema).find(says);
}

function kindOf(schema: Schema): string {
  const core = coreOf(schema);
  if (core instanceof z.ZodUnion) return [...new Set(core.options.map(kindOf))].join(', or ');
  return core ? String(z.globalRegistry.get(core)?.kind ?? PLAIN_KINDS[core._zod.def.type]) : 'any value';
}

function defaultOf(schema: Schema): string | undefined {
  const value = layersOf(schema).find((layer) => layer instanceof z.ZodPrefault || layer instanceof z.ZodDefault)?.def
    .defaultValue;
  if (value === undefined) return undefined;
  return typeof value === 'string' && /^\S(?:.*\S)?$/.test(value) ? value : repr(fromPlain(value));
}

export function describeFields(schema: z.ZodObject): FieldReference[] {
  return Object.entries<Schema>(schema.shape).map(([name, field]) => ({
    name,
    kind: kindOf(field),
    required: !z.safeParse(field, undefined).success,
    default: defaultOf(field),
    description: descriptionOf(field),
  }));
}

function describeAddress(schema: Schema): AddressReference {
  const core = coreOf(schema);
  const description = descriptionOf(schema);
  if (core instanceof z.ZodUnion) {
    const choices = core.options.map(describeAddress);
    const parts = new Map(choices.flatMap((choice) => choice.parts).map((part) => [part.name, part]));
    return { forms: choices.flatMap(({ forms }) => forms), description, parts: [...parts.values()] };
  }
  if (core instanceof z.ZodObject) {
    const parts = describeFields(core);
    const names = parts.map(({ name }) => name).join(', ');
    const list = `[${names}${metaOf(schema, 'rest') ? '…' : ''}]`;
    return { forms: [metaOf(schema, 'positional') ? list : `{${names}}`], description, parts };
  }
  if (core instanceof z.ZodArray) {
    const entry = describeAddress(core.element);
    const forms = entry.forms.map((form) => `[${form}, …]`);
    return { forms, description: description || entry.description, parts: entry.parts };
  }
  return { forms: core ? [kindOf(core)] : [], description, parts: [] };
}

export async function describeService({ name, kind, load }: CatalogEntry): Promise<ServiceReference> {
  const { summary, notes, retired, testedAgainst, options, defaults, address, example } = await load();
  return {
    name,
    kind,
    aliases: [...ALIASES].filter(([, meant]) => meant === name).map(([alias]) => alias),
    summary,
    notes,
    retired,
    testedAgainst: testedAgainst ?? 'a recording server',
    options: describeFields(options),
    defaults: Object.fromEntries(Object.entries(defaults ?? {}).filter(([option]) => !(option in options.shape))),
    address: describeAddress(address),
    example: `[config:${name}]\n${example.trim()}`,
  };
}
