// The SASL mechanisms with which XMPP servers take a password.
import { createHash, createHmac, pbkdf2, randomUUID } from 'node:crypto';
import { promisify } from 'node:util';
import { Unavailable } from '../../../src/service/index.js';

/** Yields what the client says, and is given each answer of the server. */
type Exchange = AsyncGenerator<string, void, string>;

type Mechanism = (user: string, password: string) => Exchange;

/** Best first. */
export const MECHANISMS: ReadonlyMap<string, Mechanism> = new Map([
  ['SCRAM-SHA-256', scram('sha256')],
  ['SCRAM-SHA-1', scram('sha1')],
  ['PLAIN', plain],
]);

async function* plain(user: string, password: string): Exchange {
  yield `\0${user}\0${password}`;
}

/** RFC 5802, without channel binding. */
function scram(digest: string): Mechanism {
  const hmac = (key: Buffer, text: string): Buffer => createHmac(digest, key).update(text).digest();
  const hash = (bytes: Buffer): Buffer => createHash(digest).update(bytes).digest();
  return async function* (user, password) {
    const nonce = randomUUID();
    const first = `n=${user.replaceAll('=', '=3D').replaceAll(',', '=2C')},r=${nonce}`;
    const challenge = yield `n,,${first}`;
    const [, joined = '', salt = '', rounds] = /^r=([^,]+),s=([^,]+),i=(\d+)/.exec(challenge) ?? [];
    if (!joined.startsWith(nonce)) throw new Unavailable('the server sent a malformed SCRAM challenge');

    const { length } = hash(Buffer.alloc(0));
    const derive = promisify(pbkdf2);
    const salted = await derive(
      password.normalize('NFKC'),
      Buffer.from(salt, 'base64'),
      Number(rounds),
      length,
      digest,
    );
    const final = `c=biws,r=${joined}`;
    const transcript = `${first},${challenge},${final}`;
    const clientKey = hmac(salted, 'Client Key');
    const proof = hmac(hash(clientKey), transcript).map((byte, index) => byte ^ (clientKey[index] ?? 0));

    const verdict = yield `${final},p=${Buffer.from(proof).toString('base64')}`;
    if (verdict.split(',')[0] !== `v=${hmac(hmac(salted, 'Server Key'), transcript).toString('base64')}`) {
      throw new Unavailable('the server does not know the password that it accepted');
    }
  };
}
