// As in Apprise, a bad value of a parameter that only tunes a message does not cost the message.
import { type NotificationUrl, UrlProblem } from '../service/notification-url.js';
import type { UrlEntry } from '../service/scheme.js';
import { parseEntry } from './registry.js';

/** None of these chooses a recipient, a server or how well a message is protected. */
const TUNING = `priority format sound vibration badge level volume icon_type cycles duration interval expire ttl
  cto rto`.split(/\s+/);

export interface UrlReading<Result> {
  /** Without the parameters that were left out. */
  entry: UrlEntry;
  url: NotificationUrl;
  result: Result;
}

/** Reads a URL, if need be without the tuning parameters that `read` refuses. Each of those adds a warning. */
export function readLeniently<Result>(written: UrlEntry, read: (url: NotificationUrl) => Result): UrlReading<Result> {
  const without = (names: readonly string[]): UrlReading<Result> => {
    const blanks = Object.fromEntries(names.map((name) => [name, '']));
    const entry = { url: written.url, parameters: { ...written.parameters, ...blanks } };
    const url = parseEntry(entry);
    return { entry, url, result: read(url) };
  };
  const attempt = (names: readonly string[]): UrlReading<Result> | UrlProblem => {
    try {
      return without(names);
    } catch (error) {
      if (error instanceof UrlProblem) return error;
      throw error;
    }
  };

  const whole = attempt([]);
  if (!(whole instanceof UrlProblem)) return whole;
  const suspects = TUNING.filter((name) => parseEntry(written).query.get(name));
  const faults = suspects.flatMap((name) => {
    const alone = attempt(suspects.filter((other) => other !== name));
    return alone instanceof UrlProblem ? [{ name, reason: alone.message }] : [];
  });
  const reading = without(faults.map(({ name }) => name));
  for (const { name, reason } of faults) reading.url.warn(`${name} takes its default: ${reason}`);
  return reading;
}
