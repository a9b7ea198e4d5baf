// What a URL may do to a job before its service gets it.
import type { Logger } from '../base/logger.js';
import type { Data } from '../message/data.js';
import { contentOf } from '../service/content.js';
import type { ServiceDefinition } from '../service/contract.js';
import type { Job } from '../service/job.js';
import { str } from '../text/print.js';

export type ServiceChange = (job: Job<unknown>, log: Logger) => Job<unknown>;

/** The same service, whose jobs first go through these changes. */
export function withChanges(definition: ServiceDefinition, changes: readonly ServiceChange[]): ServiceDefinition {
  if (changes.length === 0) return definition;
  return {
    ...definition,
    async open(context) {
      const connection = await definition.open(context);
      const apply = (job: Job<unknown>): Job<unknown> =>
        changes.reduce((next, change) => change(next, context.log), job);
      const rest = { probe: connection.probe?.bind(connection), close: connection.close?.bind(connection) };
      if ('send' in connection) return { ...rest, send: (job, signal) => connection.send(apply(job), signal) };
      return {
        ...rest,
        async send(job, signal) {
          const failures = await connection.sendBatch([apply(job)], signal);
          for (const error of failures?.values() ?? []) throw error;
        },
      };
    },
  };
}

/** For a service that has no place for a title. A file stays as it is. */
export function prependTitle(separator: string): ServiceChange {
  return (job) => {
    if (!job.title || (!job.formatted && contentOf(job).file)) return job;
    const message = job.title + separator + job.message;
    return { ...job, title: '', message, body: message, formatted: true };
  };
}

function parametersFrom(data: Data, keys: readonly string[]): [string, string][] {
  return keys.flatMap((key) => {
    const value = data.get(key) ?? '';
    const text = Array.isArray(value) ? value.map(str).join(',') : str(value);
    // Some parameters take placeholders, and data is never expanded again.
    return text && !/[{}]/.test(text) ? [[key, text]] : [];
  });
}

/** Lets these keys of the data act as parameters. `readdress` reads the URL with them, and throws if one does not fit. */
export function forwardKeys(
  keys: readonly string[],
  readdress: (address: unknown, parameters: Record<string, string>) => unknown,
): ServiceChange {
  return (job, log) => {
    let { address } = job;
    const accepted: Record<string, string> = {};
    for (const [key, value] of parametersFrom(job.data, keys)) {
      try {
        address = readdress(job.address, { ...accepted, [key]: value });
        accepted[key] = value;
      } catch {
        log.debug(`The ${key} of ${job.topic} does not fit this URL, and is left out`);
      }
    }
    return { ...job, address };
  };
}
