// `scheme://user:password@host:port/dbname?parameter=value`, where each part may be left out.
import { describeError, markSecret, z } from '../../../src/service/index.js';
import { type ServerUrl, serverUrl } from '../../shared/server-url.js';
import type { Server } from './server.js';
import { parseSslMode, SSL_MODES, type SslMode } from './ssl-mode.js';

/** The parameters that one kind of server has beyond the common ones, each with the values that are supported. */
export type UrlParameters = Record<string, RegExp>;

const COMMON =
  /^(host|port|user|password|dbname|database|ssl(mode|rootcert|ca|cert|key|password|verifyservercert)?|socket)$/;
/** Parameters that restrict which server is trusted. Going on without them would be less safe than the user asked. */
const RESTRICTIONS = /^(sslcrl(dir|path)?|sslcapath|requireauth|requirepeer|service)$/;
const SEVERAL_HOSTS = 'names several hosts, and only one is supported';

/** Clients write `sslmode`, `ssl-mode`, `ssl_mode` and `sslMode`. */
export function parameterName(written: string): string {
  return written.toLowerCase().replace(/[-_]/g, '');
}

function modeFrom(given: ReadonlyMap<string, string>): SslMode | undefined {
  const [mode, ssl] = [given.get('sslmode'), given.get('ssl')];
  if (mode !== undefined) {
    const parsed = parseSslMode(mode);
    if (!parsed) throw new Error(`has the sslmode ${JSON.stringify(mode)}, which must be ${SSL_MODES}`);
    return parsed;
  }
  if (given.has('skipssl')) return 'disable';
  if (parseSslMode(given.get('sslverifyservercert') ?? '') === 'require') return 'verify-full';
  // Hosting providers also hand out URLs with a driver's own settings in `ssl`.
  return ssl === undefined ? undefined : (parseSslMode(ssl) ?? 'verify-full');
}

/** Reads the parameters that URLs and MySQL's option files have in common. */
export function serverFromParameters(given: ReadonlyMap<string, string>): Server {
  const [pass, passphrase] = ['password', 'sslpassword'].map((name) => given.get(name));
  const host = given.get('host');
  return {
    host: (host ?? 'localhost') === 'localhost' ? (given.get('socket') ?? host) : host,
    port: Number(given.get('port')) || undefined,
    user: given.get('user'),
    pass: pass && markSecret(pass),
    dbname: given.get('dbname') ?? given.get('database'),
    sslmode: modeFrom(given),
    ca: given.get('sslrootcert') ?? given.get('sslca'),
    certfile: given.get('sslcert'),
    keyfile: given.get('sslkey'),
    passphrase: passphrase && markSecret(passphrase),
    parameters: given,
  };
}

function serverFromUrl(url: ServerUrl, own: UrlParameters): Server {
  const parts = { host: url.host, port: url.port, user: url.user, password: url.password, database: url.path };
  const given = new Map(Object.entries(parts).flatMap(([name, part]) => (part ? [[name, String(part)]] : [])));
  const ignored: string[] = [];
  for (const [written, value] of url.query) {
    const name = parameterName(written);
    const supported = Object.hasOwn(own, name) ? own[name] : undefined;
    if (RESTRICTIONS.test(name)) throw new Error(`has the parameter ${written}, which is not supported`);
    if (supported && !supported.test(value)) throw new Error(`has ${written}=${value}, which is not supported`);
    if (supported || COMMON.test(name)) given.set(name, value);
    else ignored.push(written);
  }
  if (given.get('host')?.includes(',')) throw new Error(SEVERAL_HOSTS);
  return { ...serverFromParameters(given), ignored };
}

export function databaseUrl(schemes: string[], own: UrlParameters): z.ZodType<Server | undefined> {
  const url = serverUrl(...schemes);
  return z
    .unknown()
    .transform((written, context) => {
      try {
        // With ports, a list of hosts is no URL to the parser.
        if (typeof written === 'string' && /^\w+:\/\/([^/?]*@)?[^/?@]*,[^/?@]*([/?]|$)/.test(written)) {
          throw new Error(SEVERAL_HOSTS);
        }
        const { data, error } = url.safeParse(written);
        if (!data) throw new Error(error.issues[0]?.message);
        return serverFromUrl(data, own);
      } catch (error) {
        context.addIssue({ code: 'custom', message: describeError(error) });
        return z.NEVER;
      }
    })
    .meta(url.meta() ?? {})
    .optional()
    .describe(
      'Server, login and database in one, with parameters such as `?sslmode=verify-full`. Options beat its parts.',
    );
}
