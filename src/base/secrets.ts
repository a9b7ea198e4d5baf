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

/** Hides these secrets, also percent-encoded, and the password of any URL. */
export function createMask(secrets: Iterable<string>): Mask {
  const spellings = [...secrets]
    .filter((secret) => secret.length >= SHORTEST_SECRET)
    .flatMap((secret) => [secret, encodeURIComponent(Buffer.from(secret).toString())]);
  const longestFirst = [...new Set(spellings)].sort((a, b) => b.length - a.length);
  return (text) =>
    longestFirst.reduce((masked, secret) => masked.replaceAll(secret, MASK), text).replace(URL_PASSWORD, `$1${MASK}@`);
}
