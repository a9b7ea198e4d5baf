// What a URL may do to a job before its service gets it.
import type { Awaitable } from '../base/async.js';
import type { Logger } from '../base/logger.js';
import type { Data } from '../message/data.js';
import { contentOf } from '../service/content.js';
import type { Connection, ServiceDefinition } from '../service/contract.js';
import type { Job } from '../service/job.js';
import type { Conversion } from '../service/scheme.js';
import { str } from '../text/print.js';

type SendJob = (job: Job<unknown>, signal: AbortSignal) => Awaitable<unknown>;

/** Given the next step towards the service, gives the one before it. Called once for a connection. */
export type SendWrapper = (send: SendJob, log: Logger) => SendJob;

function sendOne(connection: Connection<unknown>): SendJob {
  if ('send' in connection) return (job, signal) => connection.send(job, signal);
  return async (job, signal) => {
    const failures = await connection.sendBatch([job], signal);
    for (const error of failures?.values() ?? []) throw error;
  };
}

/** The same service, whose jobs first go through these wrappers, in this order. */
export function withWrappers(definition: ServiceDefinition, wrappers: readonly SendWrapper[]): ServiceDefinition {
  if (wrappers.length === 0) return definition;
  return {
    ...definition,
    async open(context) {
      const connection = await definition.open(context);
      return {
        send: wrappers.reduceRight((next, wrap) => wrap(next, context.log), sendOne(connection)),
        probe: connection.probe?.bind(connection),
        close: connection.close?.bind(connection),
      };
    },
  };
}

function isBareFile(job: Job<unknown>): boolean {
  return !job.formatted && contentOf(job).file !== undefined;
}

function withMessage(job: Job<unknown>, message: string): Job<unknown> {
  return { ...job, message, body: message, formatted: true };
}

/** For a service that has no place for a title. A file stays as it is. */
export function prependTitle(separator: string): SendWrapper {
  return (send) => (job, signal) => {
    if (!job.title || isBareFile(job)) return send(job, signal);
    return send({ ...withMessage(job, job.title + separator + job.message), title: '' }, signal);
  };
}

export function convertMessage(conversion: Conversion): SendWrapper {
  return (send) => async (job, signal) =>
    send(isBareFile(job) ? job : withMessage(job, await conversion.convert(job.message)), signal);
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
): SendWrapper {
  return (send, log) => (job, signal) => {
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
    return send({ ...job, address }, signal);
  };
}
