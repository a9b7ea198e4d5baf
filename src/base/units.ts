const MILLISECONDS: Record<string, number> = { ms: 1, '': 1000, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const BYTES: Record<string, number> = {
  '': 1,
  b: 1,
  kb: 1e3,
  mb: 1e6,
  gb: 1e9,
  kib: 2 ** 10,
  mib: 2 ** 20,
  gib: 2 ** 30,
};

function parseQuantity(text: string, units: Record<string, number>): number | undefined {
  const [, amount, unit = ''] = /^(\d+(?:\.\d*)?|\.\d+) ?([a-z]{0,3})$/.exec(text.trim().toLowerCase()) ?? [];
  const factor = units[unit];
  return amount === undefined || factor === undefined ? undefined : Math.round(Number(amount) * factor);
}

/** Milliseconds from `90` (seconds), `500ms`, `30s`, `5m`, `2h`, `1d`, or a sum such as `1h30m`. */
export function parseDuration(text: string): number | undefined {
  const parts = text.split(/(?<=[a-z] ?)(?=\d)/i);
  // In `1h30`, the 30 could be minutes or seconds.
  if (parts.length > 1 && /\d\s*$/.test(text)) return undefined;
  const amounts = parts.map((part) => parseQuantity(part.replace(/min/i, 'm'), MILLISECONDS) ?? Number.NaN);
  const sum = amounts.reduce((a, b) => a + b);
  return Number.isNaN(sum) ? undefined : sum;
}

/** Bytes from `1024` or `16MiB`. */
export function parseSize(text: string): number | undefined {
  return parseQuantity(text, BYTES);
}

function formatQuantity(amount: number, units: [name: string, factor: number][]): string {
  const [name, factor] = units.findLast(([, factor], index) => index === 0 || amount >= factor) ?? ['', 1];
  return `${Number((amount / factor).toFixed(1))}${name}`;
}

export function formatDuration(milliseconds: number): string {
  return formatQuantity(milliseconds, Object.entries(MILLISECONDS));
}

export function formatSize(bytes: number): string {
  return formatQuantity(bytes, Object.entries({ B: 1, KiB: 2 ** 10, MiB: 2 ** 20, GiB: 2 ** 30 }));
}

/** `1 message`, `2 messages`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
