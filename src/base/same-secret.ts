import { createHash, timingSafeEqual } from 'node:crypto';

function digest(text: string | Buffer = ''): Buffer {
  return createHash('sha256').update(text).digest();
}

/** Compares in a time that says nothing of how near a guess was. */
export function sameSecret(given: string | Buffer | undefined, secret: string | undefined): boolean {
  return timingSafeEqual(digest(given), digest(secret));
}
