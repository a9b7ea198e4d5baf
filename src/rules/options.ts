import { z } from 'zod';
import { duration, flag, oneOf, qos, scalar } from '../base/schema.js';
import { parseDuration } from '../base/units.js';
import type { Diagnostics } from '../config/diagnostics.js';
import { readOptions, warnUnknownOptions } from '../config/options.js';
import type { Section } from '../config/section.js';
import { parseNumber, toNumber } from '../text/plain.js';

const period = duration.refine((milliseconds) => milliseconds > 0, 'must be more than 0');

// mqttwarn takes 0 and less for no timeout.
const timeout = scalar('a duration such as 30 or 5m', (text) => (/^-\d+$/.test(text) ? 0 : parseDuration(text)));

const deadband = scalar('a number that is not negative', (text) => {
  const number = toNumber(parseNumber(text));
  return number !== undefined && number >= 0 ? number : undefined;
});

/** The options with a plain value. The others are texts, expressions or targets, and are compiled by their steps. */
const schema = z.object({
  qos: qos.optional(),
  timeout: timeout.optional(),
  notify_only_on_timeout: flag.optional(),
  for: duration.optional(),
  repeat: period.optional(),
  silent_for: period.optional(),
  deadband: deadband.optional(),
  throttle: period.optional(),
  digest: period.optional(),
  max_age: period.optional(),
  stop: flag.optional(),
  missing: oneOf('raw', 'blank', 'skip').prefault('raw'),
  strategy: oneOf('broadcast', 'fallback', 'round_robin').prefault('broadcast'),
});

export type RuleOptions = z.output<typeof schema>;

/** Each of these can also be written `NAME.SERVICE`. */
export const TEXT_OPTIONS = ['format', 'template', 'mustache', 'resolved', 'title', 'image', 'priority', 'severity'];
const ROUTING_OPTIONS = ['targets', 'notify'];
const FUNCTION_OPTIONS = ['filter', 'datamap', 'alldata'];
const CONDITION_OPTIONS = ['each', 'when', 'until', 'key', 'changed', 'during', 'except_during'];
const SUBSCRIPTION_OPTIONS = ['topic', 'qos', 'stop', 'timeout', 'notify_only_on_timeout'];
export const ALERT_OPTIONS = ['for', 'repeat', 'resolved', 'until'];

/** An option, those of which it needs one, and how to mend that. */
const NEEDS: [option: string, oneOf: string[], fix: string][] = [
  ['for', ['when'], 'say with when = … what must hold for that long'],
  ['until', ['when'], 'say with when = … what sets the alert off'],
  ['repeat', ['when', 'silent_for'], 'say with when = … what sets the alert off'],
  ['resolved', ['when', 'silent_for'], 'say with when = … what sets the alert off'],
  ['deadband', ['changed'], 'say with changed = … which value to watch'],
];

const CLASHES: [option: string, other: string, fix: string][] = [
  ['for', 'silent_for', 'silent_for already says how long'],
  ['until', 'silent_for', 'the next message clears a silence'],
  ['mustache', 'template', 'remove one of them'],
];

/** `format` for both `format` and `format.chat`. */
export function baseName(key: string): string {
  return key.split('.', 1)[0] ?? key;
}

/** Whether a section has an option, for all services or for one. */
export function hasOption({ options }: Section, name: string): boolean {
  return options.has(name) || [...options.keys()].some((key) => baseName(key) === name);
}

function knownNames(section: Section, isFailover: boolean): string[] {
  const qualified = [...section.options.keys()].filter((key) => {
    const name = baseName(key);
    return name !== key && (name === 'set' || TEXT_OPTIONS.includes(name));
  });
  const names = [Object.keys(schema.shape), TEXT_OPTIONS, ROUTING_OPTIONS, FUNCTION_OPTIONS, CONDITION_OPTIONS].flat();
  const common = [...names.filter((name) => !SUBSCRIPTION_OPTIONS.includes(name)), ...qualified];
  return [...common, ...(isFailover ? ['events'] : SUBSCRIPTION_OPTIONS)];
}

function checkCombinations(section: Section, diagnostics: Diagnostics): void {
  for (const [key, { name, place }] of section.options) {
    for (const [option, others, fix] of NEEDS) {
      if (option !== baseName(key) || others.some((other) => section.options.has(other))) continue;
      diagnostics.error(place, `${name} needs ${others.join(' or ')}`, fix);
    }
    for (const [option, other, fix] of CLASHES) {
      if (option === key && section.options.has(other))
        diagnostics.error(place, `${name} cannot go with ${other}`, fix);
    }
  }
}

/** An option that is wrong is reported and left out, so that the rest of the rule can still be checked. */
export function readRuleOptions(section: Section, isFailover: boolean, diagnostics: Diagnostics): RuleOptions {
  warnUnknownOptions(section, knownNames(section, isFailover), diagnostics);
  checkCombinations(section, diagnostics);
  return readOptions(section, schema, diagnostics) ?? schema.parse({});
}
