/** Nobody mistypes a longer name, and comparing takes quadratic time. */
const LONGEST_WORD = 100;
/** A generated file can have thousands of wrong names, each with thousands of candidates. */
const MOST_CANDIDATES = 500;

/** Edits between two words, where swapping neighbours is one. */
function distance(first: string, second: string): number {
  let shared = 0;
  while (shared < first.length && first[shared] === second[shared]) shared++;
  const [a, b] = [first.slice(shared), second.slice(shared)];
  let beforeLast: number[] = [];
  let last = Array.from({ length: b.length + 1 }, (_, column) => column);
  const at = (row: number[], column: number): number => row[column] ?? Number.POSITIVE_INFINITY;
  for (let i = 0; i < a.length; i++) {
    const row = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const swapped = a[i] === b[j - 1] && a[i - 1] === b[j] ? at(beforeLast, j - 1) : Number.POSITIVE_INFINITY;
      row.push(Math.min(at(last, j) + (a[i] === b[j] ? 0 : 1), at(last, j + 1) + 1, at(row, j) + 1, swapped + 1));
    }
    [beforeLast, last] = [last, row];
  }
  return at(last, b.length);
}

/** The candidate that `word` is most likely a slip for, if any is near enough, or else one that begins alike. */
export function closest(word: string, candidates: Iterable<string>, { prefixes = true } = {}): string | undefined {
  if (word.length > LONGEST_WORD) return undefined;
  const typed = word.toLowerCase();
  let best: string | undefined;
  let limit = Math.min(3, Math.max(1, Math.floor(word.length / 3)));
  let longer: string | undefined;
  let count = 0;
  for (const candidate of candidates) {
    if (++count > MOST_CANDIDATES) break;
    const known = candidate.toLowerCase();
    if (Math.min(typed.length, known.length) >= 4 && (known.startsWith(typed) || typed.startsWith(known))) {
      longer ??= candidate;
    }
    if (Math.abs(known.length - typed.length) > limit) continue;
    const edits = distance(typed, known);
    if (edits <= limit) [best, limit] = [candidate, edits - 1];
  }
  return best ?? (prefixes ? longer : undefined);
}

/** A fix that names the closest candidate, if there is one. */
export function didYouMean(word: string, candidates: Iterable<string>): string | undefined {
  const match = closest(word, candidates);
  return match === undefined ? undefined : `did you mean ${match}?`;
}
