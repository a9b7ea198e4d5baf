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
