import { flag } from '../base/schema.js';
import { parseDuration } from '../base/units.js';
import type { Option } from './section.js';

/** Reads a line of `[cron]`, such as `5m; now=true`. The interval is in milliseconds. */
export function readSchedule({ bare }: Option): { interval: number; now: boolean } | undefined {
  const [first = '', ...rest] = bare.replace(/#.*/, '').split(';');
  const interval = parseDuration(first);
  const written = rest.map((part) => /^\s*now\s*=\s*(\S*)/i.exec(part)?.[1]).find((word) => word !== undefined);
  const now = flag.safeParse(written ?? false).data;
  return interval && now !== undefined ? { interval, now } : undefined;
}
