const LOW_PERCENT = 20;

/** The `bs` of a phone that is on its charger. */
const CHARGING = 2;

/** The topics of the phones whose owners have been warned. */
const warned = new Set();

/** @type {import('mqttwarn-ts').FilterFunction} */
export function isNoNews(topic, payload) {
  const { batt, bs } = readLocation(payload);
  if (typeof batt !== 'number') return true;
  if (batt > LOW_PERCENT) {
    warned.delete(topic);
    return true;
  }
  if (bs === CHARGING || warned.has(topic)) return true;
  warned.add(topic);
  return false;
}

/** @type {import('mqttwarn-ts').FormatFunction} */
export function describeBattery({ batt, inregions = [], lat, lon }) {
  const place = inregions.length > 0 ? inregions.join(' and ') : `${lat}, ${lon}`;
  return `The battery is at ${batt}%. Last seen at ${place}.`;
}

/** OwnTracks also sends other kinds of message, and an empty one when a phone leaves. */
function readLocation(payload) {
  try {
    const message = JSON.parse(payload);
    return message._type === 'location' ? message : {};
  } catch {
    return {};
  }
}
