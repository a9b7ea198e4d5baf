const DAY = 86_400_000;

/** A date and a time of day, as a clock shows them. Months and days count from 1. */
export interface ClockTime {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  /** With fractions. */
  millisecond: number;
  /** `Z`, `UTC`, `GMT` or an offset such as `+01:00`. Without one, the time is in the zone of the process. */
  zone: string | undefined;
}

function offsetOf(zone: string): number | undefined {
  const [, sign, hours = '0', minutes = '0'] = /^([+-])(\d\d):?(\d\d)?$/.exec(zone) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) return undefined;
  return (Number(hours) * 60 + Number(minutes)) * (sign === '-' ? -60_000 : 60_000);
}

/** The digits after a decimal point of the seconds, as milliseconds. */
export function millisecondsIn(digits: string): number {
  return Number(`${digits.padEnd(3, '0').slice(0, 3)}.${digits.slice(3)}`);
}

/** A time that the clock shows twice is the first, unless `now` is near the second, as it is for a fresh reading. */
function nearerOfRepeated(first: number, now: number | undefined): number {
  if (now === undefined || now <= first || now - first > DAY) return first;
  const offsetAt = (time: number): number => new Date(time).getTimezoneOffset() * 60_000;
  const shift = offsetAt(first + DAY) - offsetAt(first);
  const isRepeated = shift > 0 && offsetAt(first + shift) !== offsetAt(first);
  return isRepeated && Math.abs(now - first - shift) < shift / 2 ? first + shift : first;
}

/**
 * Milliseconds since 1970, or undefined if there is no such date or time. A local time that daylight saving skips is read
 * with the offset from before the change.
 */
export function instantOf(clock: ClockTime, now?: number): number | undefined {
  const { year, month, day, hour, minute, second, millisecond, zone } = clock;
  const date = new Date(Date.UTC(year, month - 1, day));
  const exists = date.getUTCFullYear() === year && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  if (!exists || hour > 23 || minute > 59 || second > 60) return undefined;
  if (zone === undefined) {
    return nearerOfRepeated(new Date(year, month - 1, day, hour, minute, second).getTime() + millisecond, now);
  }
  const offset = offsetOf(zone);
  return offset === undefined ? undefined : date.setUTCHours(hour, minute, second) - offset + millisecond;
}
