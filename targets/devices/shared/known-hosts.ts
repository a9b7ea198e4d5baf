// OpenSSH's known_hosts files, as sshd(8) describes them.
import { createHash, createHmac } from 'node:crypto';

export interface HostKey {
  /** Such as `ssh-ed25519`. Unknown for a key that is given by its fingerprint. */
  type: string | undefined;
  fingerprint: string;
  revoked: boolean;
}

/** As `ssh-keygen -l` shows it. */
export function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=+$/, '')}`;
}

/** Reads a fingerprint, or a public key such as `ssh-ed25519 AAAA…`. */
export function parseHostKey(written: string): HostKey | undefined {
  if (/^SHA256:[\w+/]{43}$/.test(written)) return { type: undefined, fingerprint: written, revoked: false };
  const [, type, key] = /^(\S+)\s+(AAAA[\w+/=]+)/.exec(written) ?? [];
  return key ? { type, fingerprint: fingerprintOf(Buffer.from(key, 'base64')), revoked: false } : undefined;
}

/** The keys that a file lists for a server. Certificate authorities are passed over. */
export function knownKeys(file: string, host: string, port: number): HostKey[] {
  const name = (port === 22 ? host : `[${host}]:${port}`).toLowerCase();
  return file.split('\n').flatMap((line) => {
    const [, revoked, hosts = '', rest = ''] = /^\s*(@revoked\s+)?([^\s#@]\S*)\s+(.*)/.exec(line) ?? [];
    const key = matches(hosts, name) && parseHostKey(rest);
    return key ? [{ ...key, revoked: revoked !== undefined }] : [];
  });
}

function matches(hosts: string, name: string): boolean {
  if (hosts.startsWith('|1|')) {
    const [salt = '', hash] = hosts.slice(3).split('|');
    return createHmac('sha1', Buffer.from(salt, 'base64')).update(name).digest('base64') === hash;
  }
  const matching = hosts.split(',').filter((pattern) => {
    const literal = pattern.replace(/^!/, '').replace(/[^\w*?]/g, '\\$&');
    return new RegExp(`^${literal.replaceAll('*', '.*').replaceAll('?', '.')}$`, 'i').test(name);
  });
  return matching.length > 0 && !matching.some((pattern) => pattern.startsWith('!'));
}
