import { z } from 'zod';
import { describeError } from '../base/errors.js';
import { text } from '../base/schema.js';
import { parseDuration } from '../base/units.js';
import { everyInterval, parseCronFields, parseTimesOfDay, type Timetable } from './timetable.js';

const DAY = 86_400_000;
const FORMS = 'a duration such as 5m, times such as at mon-fri 7:00, or five cron fields';

function offsetAt(time: number): number {
  return Math.round(new Date(time).getTimezoneOffset() * -60_000);
}

/** A change of the zone's offset from UTC. `at` is the first moment with the new one. */
interface ClockChange {
  at: number;
  before: number;
  after: number;
}

function changeWithinADay(time: number): ClockChange | undefined {
  let [early, late] = [Math.floor(time) - DAY, Math.floor(time) + DAY];
  const [before, after] = [offsetAt(early), offsetAt(late)];
  if (before === after) return undefined;
  while (late - early > 1) {
    const middle = Math.floor((early + late) / 2);
    if (offsetAt(middle) === before) early = middle;
    else late = middle;
  }
  return { at: late, before, after };
}

/** When the local clock shows `wall`: twice if it is turned back over it, and at the change if it skips it. */
function momentsOf(wall: number): number[] {
  const change = changeWithinADay(wall);
  if (!change) return [wall - offsetAt(wall)];
  const { at, before, after } = change;
  const moments = [...(wall - before < at ? [wall - before] : []), ...(wall - after >= at ? [wall - after] : [])];
  return moments.length > 0 ? moments : [at];
}

function timetableOf(source: string): Timetable {
  const written = source.trim().toLowerCase();
  if (/^at\b/.test(written)) return parseTimesOfDay(written.slice(2));
  const fields = written.split(/\s+/);
  if (fields.length === 5 && /^[\d*]/.test(written)) return parseCronFields(fields);
  if (/\d:\d\d$/.test(written)) throw new Error(`write at ${written} for a time of day`);
  if (written.includes('*'))
    throw new Error(`cron has 5 fields, from the minute to the day of the week, not ${fields.length}`);
  throw new Error(`write ${FORMS}`);
}

/** Divides time into spans by the local clock. It keeps its last span, so a change of the time zone needs a new one. */
export class Period {
  /** In milliseconds, if it is written as a duration. */
  readonly duration: number | undefined;
  readonly #timetable: Timetable;
  #start = 0;
  #end = 0;

  /** Throws an error whose message can follow the name of the option. */
  constructor(readonly source: string) {
    this.duration = parseDuration(source);
    if (this.duration === 0) throw new Error('must be more than 0');
    try {
      this.#timetable = this.duration === undefined ? timetableOf(source) : everyInterval(this.duration);
    } catch (error) {
      throw new Error(`is no period: ${describeError(error)}`);
    }
  }

  /** The boundary at or before `time`. */
  startOf(time: number): number {
    if (time < this.#start || time >= this.#end) this.#locate(time);
    return this.#start;
  }

  /** The first boundary after `time`. */
  endOf(time: number): number {
    if (time < this.#start || time >= this.#end) this.#locate(time);
    return this.#end;
  }

  /** For `digest` and `[cron]`, in which a duration counts from `time` and only the other forms go by the clock. */
  dueAfter(time: number): number {
    return this.duration === undefined ? this.endOf(time) : time + this.duration;
  }

  #locate(time: number): void {
    const timetable = this.#timetable;
    const walls = [time + offsetAt(time)];
    // Near a change of the clock, the nearest boundary may be next to either side of the jump.
    const change = changeWithinADay(time);
    if (change) walls.push(change.at - 1 + change.before, change.at - 1 + change.after);
    const boundaries = walls
      .flatMap((wall) => timetable.around(wall))
      .flatMap((wall) => momentsOf(wall).slice(0, timetable.isHourly ? 2 : 1));
    this.#start = Math.max(...boundaries.filter((boundary) => boundary <= time));
    this.#end = Math.min(...boundaries.filter((boundary) => boundary > time));
  }
}

/** The schema of an option that holds a period. */
export const period: z.ZodType<Period> = text
  .transform((source, context) => {
    try {
      return new Period(source);
    } catch (error) {
      context.addIssue({ code: 'custom', message: describeError(error) });
      return z.NEVER;
    }
  })
  .meta({ kind: FORMS });
