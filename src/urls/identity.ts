// The hashes by which the journal knows the targets of a URL.
import { createHash } from 'node:crypto';
import type { Destination } from '../service/scheme.js';

/** The settings of one target as its scheme wrote them, before any schema has read them. */
export interface WrittenTarget {
  options: Record<string, unknown>;
  policy: Record<string, unknown>;
  address: unknown;
}

function hash(service: string, content: unknown): string {
  return createHash('sha256').update(service).update(JSON.stringify(content)).digest('hex').slice(0, 12);
}

/**
 * A target's name, which is in released journals: a scheme that comes to write other settings must give the `former`
 * ones. `handling` names what is done to a message before the service gets it.
 */
export function nameOf(service: string, target: WrittenTarget, handling: readonly string[] = []): string {
  return hash(service, [target.options, target.policy, target.address, ...handling]);
}

/** Of a web address, only the server and the path say where it leads. */
function withoutLogin(value: unknown): unknown {
  return typeof value === 'string' ? value.replace(/^https?:\/\/(?:[^/]*@)?/, '') : value;
}

export function destinationOf(service: string, { server, keys = [] }: Destination, target: WrittenTarget): string {
  const { options, address } = target;
  const fields = new Map(Object.entries(Object(address)));
  const recipient = Array.isArray(address) ? address : keys.map((key) => withoutLogin(fields.get(key)));
  return hash(service, { server, base: options.base_url, recipient });
}
