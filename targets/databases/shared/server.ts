// Where a SQL server is and how to log in, from a section's options.
import { flag, port, secret, text, z } from '../../../src/service/index.js';
import { type SslMode, sslMode, type TlsDemands } from './ssl-mode.js';

export interface Server extends TlsDemands {
  host?: string | undefined;
  port?: number | undefined;
  user?: string | undefined;
  pass?: string | undefined;
  dbname?: string | undefined;
  /** The parameters of a URL that only one kind of server has, by their names as `parameterName` spells them. */
  parameters?: ReadonlyMap<string, string> | undefined;
  /** The parameters of a URL that have no effect, as they were written. */
  ignored?: string[] | undefined;
}

export const serverOptions = z.object({
  host: text.optional().describe('Name or address of the server, or the path of its socket. Default: `localhost`.'),
  port: port.optional().describe('Default: 5432 for PostgreSQL, and 3306 for MySQL.'),
  user: text.optional().describe('User name.'),
  pass: secret.optional().describe('Password.'),
  password: secret.optional().describe('Another name for `pass`, which gives way to a password from elsewhere.'),
  dbname: text.optional().describe('Name of the database.'),
  database: text.optional().describe('Another name for `dbname`, which gives way to a database from elsewhere.'),
  sslmode: sslMode.optional().describe('As for `psql` or `mysql`. Default: TLS if the server offers it, unchecked.'),
  'ssl-mode': sslMode.optional().describe('Another name for `sslmode`.'),
  tls: flag.optional().describe('True is `verify-full`, and False `disable`. `ca_certs` and `certfile` imply True.'),
  certfile: text.optional().describe('File with a client certificate.'),
  keyfile: text.optional().describe('File with the key of that certificate.'),
});

type ServerOptions = z.output<typeof serverOptions> & { url?: Server | undefined };

function modeOf(options: ServerOptions): SslMode | undefined {
  const fromFlag = options.tls === undefined ? undefined : options.tls ? 'verify-full' : 'disable';
  return options.sslmode ?? options['ssl-mode'] ?? fromFlag;
}

/** The section's options beat its URL, which beats an option file. */
export function serverOf(options: ServerOptions, optionFile?: Server): Server {
  const { host, port, user, pass, dbname, certfile, keyfile } = options;
  const sources = [
    // `[DEFAULT]` may hold these two for the broker or another service.
    { pass: options.password, dbname: options.database },
    optionFile,
    options.url,
    { host, port, user, pass, dbname, certfile, keyfile, sslmode: modeOf(options), isStrict: certfile !== undefined },
  ];
  const entries = sources.flatMap((source) => Object.entries(source ?? {}));
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export function urlWarnings(url: Server | undefined): string[] {
  return (url?.ignored ?? []).map((name) => `the parameter ${name} of url has no effect`);
}
