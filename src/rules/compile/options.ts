import { z } from 'zod';
import { duration, flag, oneOf, positiveDuration, qos, scalar } from '../../base/schema.js';
import { parseDuration } from '../../base/units.js';
import type { Diagnostics } from '../../config/diagnostics.js';
import { readOptions, warnUnknownOptions } from '../../config/options.js';
import type { Section } from '../../config/section.js';
import { parseNumber, toNumber } from '../../text/plain.js';
import { period } from '../period.js';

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
  repeat: positiveDuration.optional(),
  silent_for: positiveDuration.optional(),
  deadband: deadband.optional(),
  throttle: positiveDuration.optional(),
  merge: flag.optional(),
  window: period.optional(),
  digest: period.optional(),
  max_age: positiveDuration.optional(),
  stop: flag.optional(),
  rebirth: flag.optional(),
  missing: oneOf('raw', 'blank', 'skip').prefault('raw'),
  strategy: oneOf('broadcast', 'fallback', 'round_robin').prefault('broadcast'),
});

export type RuleOptions = z.output<typeof schema>;

/** Each of these can also be written `NAME.SERVICE`. */
export const TEXT_OPTIONS = ['format', 'template', 'mustache', 'resolved', 'title', 'image', 'priority', 'severity'];
const ROUTING_OPTIONS = ['targets', 'notify'];
const FUNCTION_OPTIONS = ['filter', 'datamap', 'alldata'];
const CONDITION_OPTIONS = ['decode', 'each', 'time', 'when', 'until', 'key', 'changed', 'during', 'except_during'];
const SUBSCRIPTION_OPTIONS = ['topic', 'qos', 'stop', 'timeout', 'notify_only_on_timeout'];
export const ALERT_OPTIONS = ['for', 'repeat', 'resolved', 'until'];

/** An option, those of which it needs one, and how to mend that. */
const NEEDS = new Map([
  ['for', { oneOf: ['when'], fix: 'say with when = … what must hold for that long' }],
  ['until', { oneOf: ['when'], fix: 'say with when = … what sets the alert off' }],
  ['repeat', { oneOf: ['when', 'silent_for'], fix: 'say with when = … what sets the alert off' }],
  ['resolved', { oneOf: ['when', 'silent_for'], fix: 'say with when = … what sets the alert off' }],
  ['rebirth', { oneOf: ['decode'], fix: 'add decode = from_sparkplug(payload)' }],
  ['aggregate', { oneOf: ['window'], fix: 'say with window = … over which period' }],
  ['deadband', { oneOf: ['changed'], fix: 'say with changed = … which value to watch' }],
]);

const CLASHES = new Map([
  ['for', { other: 'silent_for', fix: 'silent_for already says how long' }],
  ['until', { other: 'silent_for', fix: 'the next message clears a silence' }],
  ['mustache', { other: 'template', fix: 'remove one of them' }],
]);

const COMMON_NAMES = [Object.keys(schema.shape), TEXT_OPTIONS, ROUTING_OPTIONS, FUNCTION_OPTIONS, CONDITION_OPTIONS]
  .flat()
  .filter((name) => !SUBSCRIPTION_OPTIONS.includes(name));
const RULE_NAMES = [...COMMON_NAMES, ...SUBSCRIPTION_OPTIONS];
const FAILOVER_NAMES = [...COMMON_NAMES, 'events'];
/** Not `topic` or `title`, which a text may well list. */
const INDENTED_OPTION = /\n(targets|notify|when|filter|datamap|alldata|format|template|throttle) *=/;
const DEFAULTS: RuleOptions = schema.parse({});

/** `format` for both `format` and `format.chat`. */
export function baseName(key: string): string {
  const dot = key.indexOf('.');
  return dot < 0 ? key : key.slice(0, dot);
}

/** Whether a section has an option, for all services or for one. */
export function hasOption({ options }: Section, name: string): boolean {
  for (const key of options.keys()) if (baseName(key) === name) return true;
  return false;
}

function isQualified(key: string): boolean {
  const name = baseName(key);
  return name !== key && (name === 'set' || name === 'aggregate' || TEXT_OPTIONS.includes(name));
}

export function isRuleOption(key: string): boolean {
  return RULE_NAMES.includes(key) || FAILOVER_NAMES.includes(key) || isQualified(key);
}

function warnOfUsersOptions({ usersOptions }: Section, diagnostics: Diagnostics): void {
  for (const [key, { name, place }] of usersOptions ?? []) {
    if (!isRuleOption(key)) continue;
    const message = `your Python code reads ${name}, so it stays your own and has no effect on the rule`;
    diagnostics.warn(place, message, `rename it in both files, as ${name} is also an option of rules`);
  }
}

/** A stray space before an option makes it a line of the text above, which no schema would notice. */
function warnOfSwallowedOptions({ options }: Section, diagnostics: Diagnostics): void {
  for (const [key, { name, place, source }] of options) {
    const swallowed = TEXT_OPTIONS.includes(baseName(key)) ? INDENTED_OPTION.exec(source)?.[1] : undefined;
    if (swallowed) diagnostics.warn(place, `the indented line ${swallowed} = … is part of ${name}`, 'unindent it');
  }
}

function checkCombinations({ options }: Section, diagnostics: Diagnostics): void {
  for (const [key, { name, place }] of options) {
    const need = NEEDS.get(baseName(key));
    if (need && !need.oneOf.some((other) => options.has(other))) {
      diagnostics.error(place, `${name} needs ${need.oneOf.join(' or ')}`, need.fix);
    }
    const clash = CLASHES.get(key);
    if (clash && options.has(clash.other)) diagnostics.error(place, `${name} cannot go with ${clash.other}`, clash.fix);
  }
}

/** An option that is wrong is reported and left out, so that the rest of the rule can still be checked. */
export function readRuleOptions(section: Section, isFailover: boolean, diagnostics: Diagnostics): RuleOptions {
  const known = isFailover ? FAILOVER_NAMES : RULE_NAMES;
  warnUnknownOptions(section, known, diagnostics, (key) => known.includes(key) || isQualified(key));
  warnOfUsersOptions(section, diagnostics);
  warnOfSwallowedOptions(section, diagnostics);
  checkCombinations(section, diagnostics);
  // Of a thousand rules most have none of these options, and can share one object.
  const hasAny = [...section.options.keys()].some((key) => key in schema.shape);
  return (hasAny && readOptions(section, schema, diagnostics)) || DEFAULTS;
}
