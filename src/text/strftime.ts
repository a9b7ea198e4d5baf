export interface Moment {
  /** Its UTC fields are what the clock on the wall shows. */
  wallClock: Date;
  microsecond: number;
  /** Such as `+01:00`, or empty for local time. */
  offset: string;
  zone: string;
}

export const DAYS = 'Sunday Monday Tuesday Wednesday Thursday Friday Saturday'.split(' ');
export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
const DAY = 86_400_000;

export const ABBREVIATIONS: Record<string, string> = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  h: '%b',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
};

function daysIntoYear(date: Date): number {
  return Math.round((date.getTime() - new Date(date).setUTCMonth(0, 1)) / DAY);
}

function daysSinceMonday(date: Date): number {
  return (date.getUTCDay() + 6) % 7;
}

/** An ISO week belongs to the year of its Thursday. */
function thursdayOf(date: Date): Date {
  return new Date(date.getTime() + (3 - daysSinceMonday(date)) * DAY);
}

const NUMBERS: Record<string, [read: (date: Date) => number, width: number, padding?: string]> = {
  C: [(date) => Math.floor(date.getUTCFullYear() / 100), 2],
  d: [(date) => date.getUTCDate(), 2],
  e: [(date) => date.getUTCDate(), 2, ' '],
  g: [(date) => thursdayOf(date).getUTCFullYear() % 100, 2],
  G: [(date) => thursdayOf(date).getUTCFullYear(), 4],
  H: [(date) => date.getUTCHours(), 2],
  I: [(date) => date.getUTCHours() % 12 || 12, 2],
  j: [(date) => daysIntoYear(date) + 1, 3],
  k: [(date) => date.getUTCHours(), 2, ' '],
  l: [(date) => date.getUTCHours() % 12 || 12, 2, ' '],
  m: [(date) => date.getUTCMonth() + 1, 2],
  M: [(date) => date.getUTCMinutes(), 2],
  S: [(date) => date.getUTCSeconds(), 2],
  u: [(date) => daysSinceMonday(date) + 1, 1],
  U: [(date) => Math.floor((daysIntoYear(date) + 7 - date.getUTCDay()) / 7), 2],
  V: [(date) => Math.floor(daysIntoYear(thursdayOf(date)) / 7) + 1, 2],
  w: [(date) => date.getUTCDay(), 1],
  W: [(date) => Math.floor((daysIntoYear(date) + 7 - daysSinceMonday(date)) / 7), 2],
  y: [(date) => date.getUTCFullYear() % 100, 2],
  Y: [(date) => date.getUTCFullYear(), 4],
};

const TEXTS: Record<string, (moment: Moment) => string | undefined> = {
  a: ({ wallClock }) => DAYS[wallClock.getUTCDay()]?.slice(0, 3),
  A: ({ wallClock }) => DAYS[wallClock.getUTCDay()],
  b: ({ wallClock }) => MONTHS[wallClock.getUTCMonth()]?.slice(0, 3),
  B: ({ wallClock }) => MONTHS[wallClock.getUTCMonth()],
  f: ({ microsecond }) => String(microsecond).padStart(6, '0'),
  n: () => '\n',
  p: ({ wallClock }) => (wallClock.getUTCHours() < 12 ? 'AM' : 'PM'),
  P: ({ wallClock }) => (wallClock.getUTCHours() < 12 ? 'am' : 'pm'),
  s: ({ wallClock, offset }) => String(Date.parse(wallClock.toISOString().slice(0, 19) + offset.slice(0, 6)) / 1000),
  t: () => '\t',
  z: ({ offset }) => offset.replaceAll(':', ''),
  Z: ({ zone }) => zone,
  '%': () => '%',
};

const PADDINGS: Record<string, string> = { '-': '', _: ' ', 0: '0' };

/** As Python's `strftime` on Linux in the C locale. An unknown directive stays as it is. */
export function strftime(pattern: string, moment: Moment): string {
  return pattern.replace(/%([-_0^]?)([a-zA-Z%])/g, (directive, flag: string, letter: string) => {
    const numeric = NUMBERS[letter];
    if (numeric) {
      const [read, width, padding = '0'] = numeric;
      return String(read(moment.wallClock)).padStart(width, PADDINGS[flag] ?? padding);
    }
    const abbreviated = ABBREVIATIONS[letter];
    const text = abbreviated ? strftime(abbreviated, moment) : (TEXTS[letter]?.(moment) ?? directive);
    return flag === '^' ? text.toUpperCase() : text;
  });
}
