import { accessSync, constants } from 'node:fs';
import { z } from 'zod';
import { describeError } from '../base/errors.js';
import type { Configuration } from '../config/configuration.js';
import type { Diagnostics } from '../config/diagnostics.js';
import { chooseReadings } from '../config/options.js';
import type { Section } from '../config/section.js';
import type { ServiceDefinition } from '../service/contract.js';
import { type Policy, policySchema } from '../service/policy.js';

/** The options that every section takes, less those that this service has its own meaning for. */
function sharedOptions(definition: ServiceDefinition): z.ZodObject {
  const fields = Object.entries(policySchema.shape);
  return z.object(Object.fromEntries(fields.filter(([name]) => !Object.hasOwn(definition.options.shape, name))));
}

/** An option that is wrong is reported, and has its default. */
export function readPolicy(
  section: Section,
  definition: ServiceDefinition,
  { resolvePath }: Configuration,
  diagnostics: Diagnostics,
): Policy {
  const { input } = chooseReadings(section, sharedOptions(definition), diagnostics);
  const policy = policySchema.parse({ ...definition.defaults, ...input });
  if (!policy.ca_certs) return policy;
  policy.ca_certs = resolvePath(policy.ca_certs);
  try {
    accessSync(policy.ca_certs, constants.R_OK);
  } catch (error) {
    const { place } = section.options.get('ca_certs') ?? section;
    diagnostics.error(place, `ca_certs cannot be read: ${describeError(error)}`);
  }
  return policy;
}
