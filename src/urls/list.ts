const NEXT_URL = /[\s,]+(?=['"]?[a-z][a-z\d+.-]{0,31}:\/\/)/i;

function splitLine(line: string): string[] {
  const match = NEXT_URL.exec(line);
  if (!match) return [line];
  const [first, rest] = [line.slice(0, match.index), line.slice(match.index + match[0].length)];
  // A query may hold links of its own, as ntfy's actions do.
  return first.includes('?') && /^https?:/i.test(rest) ? [line] : [first, ...splitLine(rest)];
}

/** The URLs of an option: one a line, or apart by commas or spaces, with or without quotes and comments. */
export function splitUrls(text: string): string[] {
  return text
    .split('\n')
    .flatMap((line) => splitLine(line.replace(/(^|\s)[#;].*/, '').trim()))
    .map((url) => url.replace(/,$/, '').replace(/^(['"])(.*)\1$/, '$2'))
    .filter(Boolean);
}
