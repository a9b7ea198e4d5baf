const ELLIPSIS = '…';

/** Cuts text to `limit` UTF-16 units, the strictest way in which APIs count characters. No character is split. */
export function truncate(text: string, limit: number): string {
  if (text.length <= limit) return text;
  return text.slice(0, limit - 1).replace(/[\ud800-\udbff]$/, '') + ELLIPSIS;
}

/** Cuts text to `limit` bytes of UTF-8. No character is split. */
export function truncateBytes(text: string, limit: number): string {
  if (Buffer.byteLength(text) <= limit) return text;
  const { read } = new TextEncoder().encodeInto(text, new Uint8Array(limit - Buffer.byteLength(ELLIPSIS)));
  return text.slice(0, read) + ELLIPSIS;
}

/** For headers and line-based protocols, where a line break would begin a new command. */
export function oneLine(text: string): string {
  return text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' ');
}

/** The beginning of what a server or program said, for an error message. */
export function excerpt(said: string): string {
  return truncate(oneLine(said).trim(), 300);
}

/** The beginning of a publisher's text in quotes, for an error message. */
export function cite(text: string): string {
  return JSON.stringify(truncate(text, 200));
}
