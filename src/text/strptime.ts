// Python's `strptime` in the C locale.
import { type ClockTime, instantOf, millisecondsIn } from './clock-time.js';
import { ABBREVIATIONS, DAYS, MONTHS } from './strftime.js';

const MAX_FORMAT_LENGTH = 200;

function names(words: readonly string[]): string {
  return words.map((word) => `${word.slice(0, 3)}(?:${word.slice(3)})?`).join('|');
}

const DAY_OF_MONTH = '3[01]|[12]\\d|[0 ]?[1-9]';

/** For each directive, the group that it fills and what it matches. */
const DIRECTIVES: Record<string, [group: string, pattern: string]> = {
  Y: ['year', '\\d{4}'],
  y: ['year', '\\d\\d'],
  m: ['month', '1[0-2]|0?[1-9]'],
  b: ['month', names(MONTHS)],
  B: ['month', names(MONTHS)],
  d: ['day', DAY_OF_MONTH],
  e: ['day', DAY_OF_MONTH],
  j: ['dayOfYear', '36[0-6]|3[0-5]\\d|[12]\\d\\d|0?[1-9]\\d|0{0,2}[1-9]'],
  a: ['weekday', names(DAYS)],
  A: ['weekday', names(DAYS)],
  H: ['hour', '2[0-3]|[01]?\\d'],
  I: ['hourOfTwelve', '1[0-2]|0?[1-9]'],
  p: ['half', '[ap]m'],
  M: ['minute', '[0-5]?\\d'],
  S: ['second', '60|[0-5]?\\d'],
  f: ['fraction', '\\d{1,9}'],
  z: ['zone', 'Z|[+-]\\d\\d(?::?\\d\\d)?'],
  Z: ['zoneName', 'UTC|GMT|Z'],
};

type Groups = Partial<Record<string, string>>;

/** Gives milliseconds since 1970. `now` supplies the year or date that the format lacks. */
export type TimeFormat = (text: string, now?: number) => number | undefined;

function patternOf(format: string, taken: Set<string>): string {
  return format.replace(/%-?(.?)|\s+|[\\^$.*+?()[\]{}|]/gs, (token, letter?: string) => {
    if (letter === undefined) return token.trim() === '' ? '\\s+' : `\\${token}`;
    if (letter === '%') return letter;
    const abbreviated = ABBREVIATIONS[letter];
    if (abbreviated) return patternOf(abbreviated, taken);
    const [group, pattern] = DIRECTIVES[letter] ?? [];
    if (!group) throw new Error(`${token} is none of %${Object.keys(DIRECTIVES).join(' %')}`);
    if (taken.has(group))
      throw new Error(`${token} reads a part of the time again; %m is the month, and %M the minute`);
    taken.add(group);
    return `(?<${group}>${pattern})`;
  });
}

function inYear(year: number, groups: Groups, now: number | undefined): number | undefined {
  const { month = '1', dayOfYear, hourOfTwelve, half, fraction = '' } = groups;
  const named = MONTHS.findIndex((name) => name.toLowerCase().startsWith(month.toLowerCase()));
  const afternoon = half?.toLowerCase() === 'pm' ? 12 : 0;
  const clock: ClockTime = {
    year,
    month: named < 0 ? Number(month) : named + 1,
    day: Number(groups.day ?? 1),
    hour: hourOfTwelve ? (Number(hourOfTwelve) % 12) + afternoon : Number(groups.hour ?? 0),
    minute: Number(groups.minute ?? 0),
    second: Number(groups.second ?? 0),
    millisecond: millisecondsIn(fraction),
    zone: groups.zone ?? groups.zoneName,
  };
  if (!dayOfYear) return instantOf(clock, now);
  const date = new Date(Date.UTC(year, 0, Number(dayOfYear)));
  if (date.getUTCFullYear() !== year) return undefined;
  return instantOf({ ...clock, month: date.getUTCMonth() + 1, day: date.getUTCDate() }, now);
}

function resolve(groups: Groups, now: number | undefined): number | undefined {
  const { year, month, day, dayOfYear } = groups;
  // As in POSIX, 69 is 1969 and 68 is 2068.
  if (year) return inYear(year.length > 2 ? Number(year) : 1969 + ((Number(year) + 31) % 100), groups, now);
  if (now === undefined) return undefined;
  const today = new Date(now);
  if (!month && !dayOfYear) {
    return inYear(
      today.getFullYear(),
      {
        ...groups,
        month: `${today.getMonth() + 1}`,
        day: day ?? `${today.getDate()}`,
      },
      now,
    );
  }
  const candidates = [-1, 0, 1].flatMap((years) => inYear(today.getFullYear() + years, groups, now) ?? []);
  return candidates.sort((a, b) => Math.abs(a - now) - Math.abs(b - now))[0];
}

/** Throws an error that says what is wrong with the format. */
export function compileTimeFormat(format: string): TimeFormat {
  if (format.length > MAX_FORMAT_LENGTH) throw new Error(`it is longer than ${MAX_FORMAT_LENGTH} characters`);
  const taken = new Set<string>();
  const pattern = new RegExp(`^${patternOf(format.trim(), taken)}$`, 'i');
  if (taken.size === 0) throw new Error("it has no directive; write one such as '%d.%m.%Y %H:%M'");
  return (text, now) => {
    const groups = pattern.exec(text)?.groups;
    return groups && resolve(groups, now);
  };
}
