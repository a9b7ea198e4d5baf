import { compileSpec } from './format-spec.js';
import { type Moment, strftime } from './strftime.js';
import { type Dict, Foreign, own, type Value } from './value.js';

const DATE = /^(\d{4})-(\d\d)-(\d\d)/;
const TIME = /(?:^|[T ])(\d\d):(\d\d):(\d\d)(?:\.(\d{1,6}))?(Z|[+-][\d:.]+)?$/;

/** As Python's `repr` of a fixed zone. */
function zoneRepr(offset: string, name: string | undefined): string {
  const [hours = 0, minutes = 0, seconds = 0] = offset.slice(1).split(':').map(Number);
  const size = hours * 3600 + minutes * 60 + seconds;
  const isNamed = name !== undefined && !/^UTC([+-]|$)/.test(name);
  if (size === 0 && !isNamed) return 'datetime.timezone.utc';
  const span = size === 0 ? '0' : offset.startsWith('-') ? `days=-1, seconds=${86_400 - size}` : `seconds=${size}`;
  return `datetime.timezone(datetime.timedelta(${span})${isNamed ? `, '${name}'` : ''})`;
}

interface TimeParts {
  date: Dict;
  time: Dict;
  moment: Moment;
}

function partsOf(iso: string, zone: string | undefined): TimeParts {
  const date = DATE.exec(iso);
  const time = TIME.exec(iso);
  const [year = 1900, month = 1, day = 1] = date?.slice(1).map(Number) ?? [];
  const [hour = 0, minute = 0, second = 0] = time?.slice(1, 4).map(Number) ?? [];
  const microsecond = Number((time?.[4] ?? '').padEnd(6, '0'));
  const offset = time?.[5] === 'Z' ? '+00:00' : (time?.[5] ?? '');
  const wallClock = new Date(Date.UTC(2000, 0, 1, hour, minute, second));
  wallClock.setUTCFullYear(year, month - 1, day);
  return {
    date: date ? { year, month, day } : {},
    time: time ? { hour, minute, second, microsecond } : {},
    moment: { wallClock, microsecond, offset, zone: zone ?? (offset && `UTC${offset.replace('+00:00', '')}`) },
  };
}

/** In a burst, hundreds of times share a second. */
let latestSecond: { time: number; minutes: number; local: string; offset: string } | undefined;

/** A whole second on the local clock, and that clock's offset, as ISO 8601 writes them. */
function localSecond(time: number): { local: string; offset: string } {
  const minutes = Math.round(-new Date(time).getTimezoneOffset());
  if (latestSecond?.time !== time || latestSecond.minutes !== minutes) {
    const local = new Date(time + minutes * 60_000).toISOString().slice(0, 19);
    const offset = (minutes < 0 ? '-' : '+') + new Date(Math.abs(minutes) * 60_000).toISOString().slice(11, 16);
    latestSecond = { time, minutes, local, offset };
  }
  return latestSecond;
}

/** Python's `datetime`, `date` or `time`. */
export class DateTime extends Foreign {
  #knownParts: TimeParts | undefined;

  /**
   * @param iso as `isoformat()` writes it
   * @param zone as `tzname()` gives it, for `%Z`
   * @param object its origin and `repr`, if the text does not say all, as for a zone with daylight saving
   */
  constructor(
    readonly iso: string,
    readonly zone?: string,
    readonly object?: { origin: string; representation: string },
  ) {
    super(undefined, object?.origin);
    if (!DATE.test(iso) && !TIME.test(iso)) throw new Error(`${JSON.stringify(iso)} is no date or time`);
  }

  /** Many times, such as the `_time` of a reading, are only passed on, so the text is taken apart on first use. */
  get #parts(): TimeParts {
    this.#knownParts ??= partsOf(this.iso, this.zone);
    return this.#knownParts;
  }

  /** The moment in the time zone of the process. */
  static fromDate(date: Date): DateTime {
    return DateTime.fromMilliseconds(date.getTime());
  }

  /** As `fromDate`, to the nearest microsecond. */
  static fromMilliseconds(time: number): DateTime {
    const microseconds = Math.round((time - Math.floor(time / 1000) * 1000) * 1000);
    const whole = (Math.floor(time / 1000) + Math.floor(microseconds / 1e6)) * 1000;
    const { local, offset } = localSecond(whole);
    const fraction = microseconds % 1e6 === 0 ? '' : `.${String(microseconds).padStart(6, '0')}`;
    return new DateTime(local + fraction + offset);
  }

  toDate(): Date {
    const { wallClock, microsecond, offset } = this.#parts.moment;
    return new Date(
      Date.parse(wallClock.toISOString().slice(0, 19) + offset.slice(0, 6)) + Math.floor(microsecond / 1000),
    );
  }

  /** Since 1970, with fractions. */
  get milliseconds(): number {
    return this.toDate().getTime() + (this.#parts.moment.microsecond % 1000) / 1000;
  }

  /** Since 1970. */
  get microseconds(): bigint {
    return BigInt(this.toDate().getTime()) * 1000n + BigInt(this.#parts.moment.microsecond % 1000);
  }

  str(): string {
    return this.iso.replace('T', ' ');
  }

  repr(): string {
    if (this.object) return this.object.representation;
    const date = Object.values(this.#parts.date);
    const time = Object.values(this.#parts.time);
    while (time.length > 2 && time.at(-1) === 0) time.pop();
    const kind = (date.length > 0 ? 'date' : '') + (time.length > 0 ? 'time' : '');
    const { offset } = this.#parts.moment;
    return `datetime.${kind}(${[...date, ...time].join(', ')}${offset && `, tzinfo=${zoneRepr(offset, this.zone)}`})`;
  }

  attribute(name: string): Value | undefined {
    return own(this.#parts.date, name) ?? own(this.#parts.time, name);
  }

  format(spec: string): string {
    return spec === '' ? this.str() : strftime(spec, this.#parts.moment);
  }
}

/** What an object of the user's looked like when it left their function. */
export class ObjectSnapshot extends Foreign {
  constructor(
    private readonly text: string,
    private readonly representation: string,
    readonly attributes: Dict = {},
    { origin, value }: { origin?: string | undefined; value?: Value | undefined } = {},
  ) {
    super(value, origin);
  }

  str(): string {
    return this.text;
  }

  repr(): string {
    return this.representation;
  }

  attribute(name: string): Value | undefined {
    return own(this.attributes, name);
  }

  format(spec: string): string {
    // `__format__` is what an empty specification gave, where that is not the object's text.
    if (spec === '') return String(this.attribute('__format__') ?? this.text);
    return compileSpec(spec)(this.value ?? this.text);
  }
}
