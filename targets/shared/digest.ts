// HTTP Digest authentication (RFC 7616), which many cameras insist on.
import { createHash, randomBytes } from 'node:crypto';

const HASHES = new Map([
  ['MD5', 'md5'],
  ['SHA-256', 'sha256'],
  ['SHA-512-256', 'sha512-256'],
]);

interface Login {
  user: string;
  password: string;
}

/** The `Authorization` header of a GET that answers a `WWW-Authenticate` challenge. */
export function answerDigest(challenge: string, url: URL, { user, password }: Login): string {
  const pairs = [...challenge.matchAll(/(\w{1,20})=(?:"([^"]*)"|([^\s,]+))/g)];
  // A server may make several offers, the preferred one first.
  const offered = (name: string): string | undefined => {
    const pair = pairs.find(([, key]) => key?.toLowerCase() === name);
    return pair?.[2] ?? pair?.[3];
  };
  const [realm, nonce, opaque, algorithm = 'MD5'] = ['realm', 'nonce', 'opaque', 'algorithm'].map(offered);
  const hashName = HASHES.get(algorithm.toUpperCase().replace(/-SESS$/, ''));
  if (!hashName || !nonce) throw new Error('the server offers no known kind of Digest authentication');
  const hash = (...parts: unknown[]): string => createHash(hashName).update(parts.join(':')).digest('hex');

  const uri = url.pathname + url.search;
  const cnonce = randomBytes(12).toString('hex');
  const identity = hash(user, realm, password);
  const key = /-sess$/i.test(algorithm) ? hash(identity, nonce, cnonce) : identity;
  const counted = offered('qop') ? ['00000001', cnonce, 'auth'] : [];
  const response = hash(key, nonce, ...counted, hash('GET', uri));
  const quoted = Object.entries({ username: user, realm, nonce, uri, response, opaque })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}=${JSON.stringify(value)}`);
  const protection = counted.length > 0 ? ['qop=auth', 'nc=00000001', `cnonce="${cnonce}"`] : [];
  return `Digest ${[...quoted, `algorithm=${algorithm}`, ...protection].join(', ')}`;
}
