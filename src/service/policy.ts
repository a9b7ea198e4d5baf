import { z } from 'zod';
import { flag, integer, positiveDuration, scalar, text } from '../base/schema.js';
import { parseDuration } from '../base/units.js';
import type { ServiceDefinition } from './contract.js';

export interface RateLimit {
  count: number;
  /** In milliseconds. */
  period: number;
}

const rateLimit = scalar('a rate such as 20/1m', (value): RateLimit | undefined => {
  const [, count, per = ''] = /^([1-9]\d*) ?\/ ?(.+)$/.exec(value) ?? [];
  const period = parseDuration(per) ?? parseDuration(`1${per}`);
  return count && period ? { count: Number(count), period } : undefined;
});

/** The options that every service section takes. */
export const policySchema = z.object({
  timeout: positiveDuration.prefault('10s').describe('How long one send may take.'),
  max_age: positiveDuration.prefault('24h').describe('How long a message may wait before it becomes a dead letter.'),
  rate_limit: rateLimit.optional().describe('Most messages for each target in a period. It delays and never drops.'),
  concurrency: integer(1, 1000).prefault(1).describe('Sends at a time for each target. More than 1 gives up order.'),
  decode_utf8: flag.prefault(true).describe('False hands the payload over as bytes.'),
  ca_certs: text.optional().describe('File with the certificates to trust.'),
  tls_insecure: flag.prefault(false).describe('True accepts any certificate.'),
});

export type Policy = z.output<typeof policySchema>;

/** The policy of a section that sets none of these options. */
export function defaultPolicy(definition: ServiceDefinition): Policy {
  return policySchema.parse(definition.defaults ?? {});
}
