import { readFileSync } from 'node:fs';

export interface TlsOptions {
  ca?: Buffer;
  cert?: Buffer;
  key?: Buffer;
  rejectUnauthorized: boolean;
}

export function tlsOptions(options: { ca_certs?: string | undefined; tls_insecure?: boolean | undefined }): TlsOptions {
  const rejectUnauthorized = !options.tls_insecure;
  return options.ca_certs ? { ca: readFileSync(options.ca_certs), rejectUnauthorized } : { rejectUnauthorized };
}

/** The key may be in the file of the certificate. */
export function clientCertificate(certfile: string | undefined, keyfile?: string): Pick<TlsOptions, 'cert' | 'key'> {
  return certfile ? { cert: readFileSync(certfile), key: readFileSync(keyfile ?? certfile) } : {};
}
