/** Masking anything shorter would garble ordinary words. */
const SHORTEST_SECRET = 4;
const MASK = '***';
const URL_PASSWORD = /(:\/\/[^\s/:@]{0,256}:)[^\s/]{1,1024}@/g;

let collected: Set<string> | undefined;

/** Runs a synchronous parse, and adds to `secrets` each value that a schema marked on the way. */
export function collectSecrets<T>(secrets: Set<string>, parse: () => T): T {
  const outer = collected;
  collected = secrets;
  try {
    return parse();
  } finally {
    collected = outer;
  }
}

export function markSecret(value: string): string {
  collected?.add(value);
  return value;
}

export type Mask = (text: string) => string;

/** Hides these secrets, also percent-encoded, and the password of any URL. The set may grow later. */
export function createMask(secrets: ReadonlySet<string>): Mask {
  let known = 0;
  let spellings: string[] = [];
  return (text) => {
    if (known !== secrets.size) [known, spellings] = [secrets.size, longestFirst(secrets)];
    const masked = spellings.reduce(hide, text);
    return masked.replace(URL_PASSWORD, `$1${MASK}@`);
  };
}

function hide(text: string, secret: string): string {
  if (!text.includes(secret.slice(0, SHORTEST_SECRET))) return text;
  const pieces = text.replaceAll(secret, MASK).split('…');
  // Text that was cut short may end in the beginning of a secret.
  const cut = pieces.slice(0, -1).map((piece) => {
    for (let length = Math.min(secret.length, piece.length); length >= SHORTEST_SECRET; length--) {
      if (piece.endsWith(secret.slice(0, length))) return piece.slice(0, -length) + MASK;
    }
    return piece;
  });
  return [...cut, pieces.at(-1)].join('…');
}

function longestFirst(secrets: Iterable<string>): string[] {
  const spellings = [...secrets]
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .flatMap((secret) => [secret, encodeURIComponent(Buffer.from(secret).toString())]);
  return [...new Set(spellings)].sort((a, b) => b.length - a.length);
}
