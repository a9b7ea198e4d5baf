import { parseDuration } from '../base/units.js';
import { askDaemon } from '../status/control.js';
import { reportOn } from './running.js';
import { type CommonOptions, fail } from './shared.js';

/** Both `mute RULE DURATION` and `unmute RULE`. */
export async function run([rule, duration]: string[], options: CommonOptions): Promise<number> {
  if (duration !== undefined && !parseDuration(duration))
    return fail(`${duration} is not a duration such as 30m or 2h`);
  return reportOn(
    options,
    (folder) => askDaemon<{ mutedUntil?: number }>(folder, duration ? 'mute' : 'unmute', { rule, duration }),
    ({ mutedUntil }) => [
      mutedUntil ? `[${rule}] is muted until ${new Date(mutedUntil).toLocaleString()}` : `[${rule}] is not muted`,
    ],
  );
}
