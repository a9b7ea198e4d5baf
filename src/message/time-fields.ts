import type { Dict } from '../text/value.js';

/** In a burst, hundreds of messages share a millisecond. */
let latest: { time: number; zone: string | undefined; fields: Readonly<Dict> } | undefined;

/** mqttwarn's time fields for a moment. Local ones follow the time zone of the process. */
export function timeFields(time: number): Readonly<Dict> {
  const zone = process.env.TZ;
  if (latest?.time !== time || latest.zone !== zone) latest = { time, zone, fields: compute(time) };
  return latest.fields;
}

function compute(time: number): Dict {
  const moment = new Date(time);
  const local = withMicroseconds(new Date(time - moment.getTimezoneOffset() * 60_000));
  return {
    _dtepoch: Math.floor(time / 1000),
    _dtiso: `${withMicroseconds(moment)}Z`,
    _ltiso: local,
    _dthhmm: local.slice(11, 16),
    _dthhmmss: local.slice(11, 19),
  };
}

function withMicroseconds(moment: Date): string {
  return `${moment.toISOString().slice(0, -1)}000`;
}
