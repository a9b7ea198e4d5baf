import { execFileSync } from 'node:child_process';
import type { Folder } from './processes.js';

export const OPENSSL = { openssl: 'openssl' };

/** A self-signed certificate for loopback. It serves as its own CA file, and as a client certificate. */
export function makeCertificate(
  folder: Folder,
  name = 'server',
  subject = '/CN=localhost',
  hosts = 'DNS:localhost,IP:127.0.0.1',
) {
  const [cert, key] = [folder.file(`${name}.crt`), folder.file(`${name}.key`)];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2'.split(' ');
  const names = ['-subj', subject, '-addext', `subjectAltName=${hosts}`];
  execFileSync('openssl', [...request, ...names, '-out', cert, '-keyout', key], { stdio: 'pipe' });
  return { cert, key };
}
