const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const MINUTE = 60_000;
const DAY = 24 * 60;
const WEEK = 7 * DAY;

/** One flag for each minute of the week, from Sunday 0:00. */
export type Minutes = Uint8Array;

/** Reads calendars such as `mon-fri 9:00-17:00; sat 22-7`. Throws an error that says what is wrong. */
export function parseCalendar(text: string): Minutes {
  const minutes = new Uint8Array(WEEK);
  const entries = text.replace(/#.*/g, '').split(/[;\n]/);
  const written = entries.map((entry) => entry.trim()).filter(Boolean);
  if (written.length === 0) throw new Error('it is empty');
  for (const entry of written) {
    const firstDigit = entry.search(/\d|$/);
    const [days, hours] = [entry.slice(0, firstDigit).trim(), entry.slice(firstDigit)];
    const spans = hours === '' ? [{ from: 0, length: DAY }] : hours.split(',').map(parseHours);
    for (const day of days === '' ? DAYS.keys() : days.split(',').flatMap(parseDays)) {
      // Hours that cross midnight belong to the day on which they begin.
      for (const { from, length } of spans) {
        for (let minute = from; minute < from + length; minute++) minutes[(day * DAY + minute) % WEEK] = 1;
      }
    }
  }
  return minutes;
}

function endsOf(range: string): string[] {
  return range.split(/-|–|\.\./).map((end) => end.trim());
}

/** The days of the week in `mon` or `mon-fri`, with Sunday as 0. */
export function parseDays(text: string): number[] {
  const ends = endsOf(text.toLowerCase());
  const days = ends.map((word) => DAYS.findIndex((day) => word.length >= 3 && day.startsWith(word)));
  const [first = -1, last = first] = days;
  if (days.length > 2 || days.includes(-1))
    throw new Error(`"${text.trim()}" is no day such as mon, nor days such as mon-fri`);
  return Array.from({ length: ((last - first + 7) % 7) + 1 }, (_, offset) => (first + offset) % 7);
}

function parseHours(text: string): { from: number; length: number } {
  const times = endsOf(text).map(parseTime);
  const [from, to] = times;
  if (times.length > 2 || from === undefined || to === undefined) {
    throw new Error(`"${text.trim()}" is no span of hours such as 9-17 or 22:30-6:00`);
  }
  const length = to >= from ? to - from : to + DAY - from;
  if (length === 0) throw new Error(`"${text.trim()}" ends when it begins; a whole day is 0-24`);
  return { from, length };
}

/** Minutes since midnight, up to 24:00. */
export function parseTime(text: string): number | undefined {
  const [, hours, minutes = '0'] = /^(\d{1,2})(?::([0-5]\d))?$/.exec(text) ?? [];
  const time = Number(hours) * 60 + Number(minutes);
  return time <= DAY ? time : undefined;
}

/** Weekly hours on the wall clock of the process's time zone, whatever daylight saving does to it. */
export class Calendar {
  /** The last answer of `opensAt`, which is asked for each alert that waits. */
  #closed = { from: 0, until: 0 };

  /** At least one minute must be open. */
  constructor(private readonly minutes: Minutes) {}

  isOpen(time: number): boolean {
    const local = new Date(time);
    return this.minutes[local.getDay() * DAY + local.getHours() * 60 + local.getMinutes()] === 1;
  }

  /** The first open moment from `time` on. */
  opensAt(time: number): number {
    if (time >= this.#closed.from && time < this.#closed.until) return this.#closed.until;
    if (this.isOpen(time)) return time;
    const from = time - (time % MINUTE);
    let until = from;
    while (!this.isOpen(until)) until += MINUTE;
    this.#closed = { from, until };
    return until;
  }
}
