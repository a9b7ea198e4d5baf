// The messages of the load. Each has a sequence number, which is also the last number in whatever is made of it.

export const FILTER = 'in/+/state';
export const FORMAT = '{device}: {temperature} C #{seq}';

export function reading(seq: number, fields: object = {}): string {
  const temperature = (1805 + (seq % 90) * 10) / 100;
  const device = `sensor-${seq % 100}`;
  return JSON.stringify({ device, temperature, humidity: 48, battery: 97, linkquality: 120, ...fields, seq });
}

const ZERO = 48;

function lastNumber(bytes: Uint8Array): number {
  let [number, place] = [0, 1];
  for (let at = bytes.length - 1; at >= 0; at--) {
    const digit = (bytes[at] ?? 0) - ZERO;
    if (digit >= 0 && digit <= 9) [number, place] = [number + digit * place, place * 10];
    else if (place > 1) break;
  }
  return number;
}

/** Counts each message once, so that a duplicate cannot hide a loss. */
export class Tally {
  count = 0;
  /** When each arrived, by sequence number. */
  readonly times: number[] = [];

  add(text: Uint8Array): void {
    const seq = lastNumber(text);
    if (this.times[seq] !== undefined) return;
    this.times[seq] = performance.now();
    this.count++;
  }
}
