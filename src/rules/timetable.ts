// The times on a wall clock that a period names. They are counted like milliseconds since 1970, as if the zone were UTC.
import { parseDays, parseTime } from './calendar.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const FIRST_MONDAY = 4 * DAY;
/** A 29 February that must also be a certain day of the week comes within 40 years. */
const MAX_DAYS_APART = 41 * 366;

export interface Timetable {
  /** The time at or before `wall`, and the next one after it. */
  around(wall: number): [before: number, after: number];
  /** True if it names no hour of the day, and so goes on through an hour that daylight saving repeats. */
  isHourly: boolean;
}

/** Counts from a Monday at midnight, so that what divides a day or a week begins with one. */
export function everyInterval(interval: number): Timetable {
  return {
    isHourly: interval <= HOUR,
    around(wall) {
      const before = Math.floor((wall - FIRST_MONDAY) / interval) * interval + FIRST_MONDAY;
      return [before, before + interval];
    },
  };
}

/** `minutesOn` gives the minutes of a day in order. */
function byDay(minutesOn: (date: Date) => readonly number[], isHourly: boolean): Timetable {
  function search(wall: number, direction: 1 | -1): number {
    for (let days = 0; days < MAX_DAYS_APART; days++) {
      const midnight = (Math.floor(wall / DAY) + days * direction) * DAY;
      const [minutes, limit] = [minutesOn(new Date(midnight)), (wall - midnight) / MINUTE];
      const found = direction > 0 ? minutes.find((each) => each > limit) : minutes.findLast((each) => each <= limit);
      if (found !== undefined) return midnight + found * MINUTE;
    }
    return direction * Number.POSITIVE_INFINITY;
  }
  return { isHourly, around: (wall) => [search(wall, -1), search(wall, 1)] };
}

function sorted(numbers: number[]): number[] {
  return [...new Set(numbers)].sort((a, b) => a - b);
}

/** Reads what follows `at`: `7:00`, `mon-fri 7:00, 18:00` or `mon, wed 7:00, sat 9:00`. Throws if it is wrong. */
export function parseTimesOfDay(text: string): Timetable {
  const week: number[][] = Array.from({ length: 7 }, () => []);
  let days = [...week.keys()];
  let lacksTime = false;
  for (const part of text.split(',')) {
    const firstDigit = part.search(/\d|$/);
    const [named, time] = [part.slice(0, firstDigit).trim(), part.slice(firstDigit).trim()];
    if (named !== '') days = [...(lacksTime ? days : []), ...parseDays(named)];
    lacksTime = time === '';
    if (lacksTime && named !== '') continue;
    const minute = parseTime(time);
    if (minute === undefined) throw new Error(`"${time}" is no time of day such as 7:00 or 18:30`);
    // 24:00 is the midnight at which the next day begins.
    for (const day of days) week[(day + Math.floor(minute / 1440)) % 7]?.push(minute % 1440);
  }
  if (lacksTime) throw new Error('a time of day must follow the days, as in at mon-fri 7:00');
  const minutes = week.map(sorted);
  return byDay((date) => minutes[date.getUTCDay()] ?? [], false);
}

interface CronField {
  name: string;
  least: number;
  most: number;
  /** The names of its values, from `least` on. */
  words?: string[];
}

const CRON_FIELDS: CronField[] = [
  { name: 'minute', least: 0, most: 59 },
  { name: 'hour', least: 0, most: 23 },
  { name: 'day of the month', least: 1, most: 31 },
  { name: 'month', least: 1, most: 12, words: 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ') },
  { name: 'day of the week', least: 0, most: 7, words: 'sun mon tue wed thu fri sat'.split(' ') },
];

function parseCronField(text: string, { name, least, most, words = [] }: CronField): number[] {
  const numberOf = (word: string): number => (words.includes(word) ? words.indexOf(word) + least : Number(word));
  return text.split(',').flatMap((part) => {
    const [match, from, to, step] = /^(?:\*|(\d+|[a-z]+)(?:-(\d+|[a-z]+))?)(?:\/([1-9]\d*))?$/.exec(part) ?? [];
    const first = from === undefined ? least : numberOf(from);
    let last = to !== undefined ? numberOf(to) : from === undefined || step ? most : first;
    // In `sat-sun`, Sunday is 7.
    if (most === 7 && last === 0 && first > 0) last = 7;
    if (!match || !(least <= first && first <= last && last <= most)) {
      throw new Error(`"${part}" is no ${name} from ${least} to ${most}, nor a rising range of them`);
    }
    const size = Number(step ?? 1);
    if (size > most - least + 1) throw new Error(`the step of "${part}" is longer than the range of the ${name}`);
    return Array.from({ length: Math.floor((last - first) / size) + 1 }, (_, index) => first + index * size);
  });
}

/** Reads the five fields of a crontab line. Throws if they are wrong. */
export function parseCronFields(fields: readonly string[]): Timetable {
  const [minutes = [], hours = [], days = [], months = [], weekdays = []] = CRON_FIELDS.map((field, at) =>
    sorted(parseCronField(fields[at] ?? '', field)),
  );
  const times = hours.flatMap((hour) => minutes.map((minute) => hour * 60 + minute));
  // As in cron, either kind of day will do if neither begins with a star.
  const needsBoth = fields[2]?.startsWith('*') || fields[4]?.startsWith('*');
  const timetable = byDay((date) => {
    const isDay = days.includes(date.getUTCDate());
    const isWeekday = weekdays.some((day) => day % 7 === date.getUTCDay());
    return months.includes(date.getUTCMonth() + 1) && (needsBoth ? isDay && isWeekday : isDay || isWeekday)
      ? times
      : [];
  }, hours.length === 24);
  if (!Number.isFinite(timetable.around(0)[1])) throw new Error('none of these months has such a day');
  return timetable;
}
