// Where a SQL server is and how to log in: from a section's options, or from a URL.
import { readFileSync } from 'node:fs';
import {
  clientCertificate,
  flag,
  markSecret,
  port,
  secret,
  type TlsOptions,
  text,
  type z,
} from '../../../src/service/index.js';
import { serverUrl } from '../../shared/server-url.js';

export interface Server {
  host?: string | undefined;
  port?: number | undefined;
  user?: string | undefined;
  pass?: string | undefined;
  dbname?: string | undefined;
  tls?: boolean | undefined;
  ca_certs?: string | undefined;
  certfile?: string | undefined;
  keyfile?: string | undefined;
}

export const serverOptions = {
  host: text.optional().describe('Name or address of the server, or the path of its socket. Default: `localhost`.'),
  port: port.optional().describe('Default: 5432 for PostgreSQL, and 3306 for MySQL.'),
  user: text.optional().describe('User name.'),
  pass: secret.optional().describe('Password.'),
  dbname: text.optional().describe('Name of the database.'),
  tls: flag.optional().describe('True requires TLS. So do `ca_certs`, `tls_insecure` and `certfile`.'),
  certfile: text.optional().describe('File with a client certificate.'),
  keyfile: text.optional().describe('File with the key of that certificate.'),
};

/** Whether a word for `sslmode` or `ssl` demands TLS. */
export function demandsTls(mode: string): boolean {
  return !/^(disabled?|allow|prefer(red)?|false|off|0)$/i.test(mode);
}

/** `scheme://user:password@host:port/dbname?sslmode=require`, where each part may be left out. */
export function databaseUrl(...schemes: string[]): z.ZodType<Server | undefined> {
  return serverUrl(...schemes)
    .transform((url): Server => {
      const part = (name: string): string | undefined => url.query.get(name) ?? undefined;
      const pass = part('password') ?? url.password;
      const mode = part('sslmode') ?? part('ssl-mode') ?? part('ssl');
      return {
        host: part('host') ?? url.host,
        port: Number(part('port')) || url.port,
        user: part('user') ?? url.user,
        pass: pass && markSecret(pass),
        dbname: part('dbname') ?? (url.path || undefined),
        tls: mode === undefined ? undefined : demandsTls(mode),
        ca_certs: part('sslrootcert'),
        certfile: part('sslcert'),
        keyfile: part('sslkey'),
      };
    })
    .optional()
    .describe('Server, login and database in one, with `?sslmode=require` for TLS. The other options beat its parts.');
}

/** Later sources beat earlier ones. */
export function mergeServers(...sources: (Server | undefined)[]): Server {
  const entries = sources.flatMap((source) => Object.entries(source ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Undefined for a connection in the clear. */
export function tlsSettings(server: Server, section: TlsOptions): TlsOptions | undefined {
  const { ca_certs, certfile, keyfile } = server;
  if (!(server.tls ?? (section.ca || !section.rejectUnauthorized || ca_certs || certfile))) return undefined;
  return {
    ...(ca_certs && { ca: readFileSync(ca_certs) }),
    ...clientCertificate(certfile, keyfile),
    ...section,
  };
}
