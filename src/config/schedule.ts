import { flag } from '../base/schema.js';
import type { Option } from './section.js';

/** Splits a line of `[cron]`, such as `5m; now=true`. `now` is undefined if it is neither true nor false. */
export function splitSchedule({ bare }: Option): { period: string; now: boolean | undefined } {
  const [first = '', ...rest] = bare.replace(/#.*/, '').split(';');
  const written = rest.map((part) => /^\s*now\s*=\s*(\S*)/i.exec(part)?.[1]).find((word) => word !== undefined);
  return { period: first.trim(), now: flag.safeParse(written ?? false).data };
}
