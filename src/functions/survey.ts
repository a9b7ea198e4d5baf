// What the source of a Python module shows, and what that means for the configuration.
import type { Configuration } from '../config/configuration.js';
import type { Diagnostics } from '../config/diagnostics.js';
import { MQTTWARN_RULE_OPTIONS, NEW_SETTINGS } from '../config/mqttwarn-options.js';
import type { Place, Section } from '../config/section.js';

/** A key that a function puts into some dictionary. */
export interface SurveyedField {
  name: string;
  /** The texts in the source that can end up in its value. */
  pieces: string[];
  /** Its type, if that prints as a plainer one here. */
  kind: 'bytes' | 'OrderedDict' | null;
}

export interface SurveyedFunction {
  parameters: string[];
  /** How many of the parameters have no default. */
  required: number;
  /** Whether it is given the topic if it is a `datamap`. */
  wantsTopic: boolean;
  /** The texts in the source that can end up in its result. */
  returns: string[];
  fields: SurveyedField[];
  /** The keys of its `data` that it sets, with `*` for one that is computed. */
  sets: string[];
  deletes: string[];
  /** Whether it publishes, or changes a variable of its module. */
  hasEffects: boolean;
}

export interface Survey {
  functions: Record<string, SurveyedFunction>;
  /** The names of the functions that use `srv.state`. */
  stateful: string[];
  /** The options that it reads through `cf`. The section is null where that is computed. */
  options: { section: string | null; name: string }[];
  /** Every text in it that could be the name of an option. */
  words: string[];
  /** Where it uses an internal of mqttwarn that is not provided. */
  gaps: { place: Place; subject: string }[];
}

const GAP_FIX = 'docs/functions.md lists what srv offers';

/** Takes an option away from a rule, so that it means only what the user's code makes of it. */
function giveToUser(section: Section, key: string): void {
  const option = section.options.get(key);
  if (!option || MQTTWARN_RULE_OPTIONS.includes(key)) return;
  section.options.delete(key);
  section.usersOptions = (section.usersOptions ?? new Map()).set(key, option);
}

/** Warns of what the module needs and does not get, and leaves to it the options that it reads. */
export function applySurvey(survey: Survey, configuration: Configuration, diagnostics: Diagnostics): void {
  for (const { place, subject } of survey.gaps) {
    diagnostics.warn(place, `${subject} is an internal of mqttwarn, which does not work here`, GAP_FIX);
  }
  const { rules, failover, sections } = configuration;
  const defaults = sections.find(({ name }) => name === 'defaults');
  for (const { section, name } of survey.options) {
    const key = name.toLowerCase();
    for (const rule of failover ? [...rules, failover] : rules) {
      if (section === null || section === rule.name || section === 'DEFAULT') giveToUser(rule, key);
    }
    const setting = section === 'defaults' && NEW_SETTINGS.includes(key) ? defaults?.options.get(key) : undefined;
    if (setting) {
      const message = `your Python code reads ${setting.name}, which is also a setting of this program`;
      diagnostics.warn(setting.place, message, 'if it is meant for your code only, rename it in both files');
    }
  }
}
