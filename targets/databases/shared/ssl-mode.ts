// When a connection to a SQL server uses TLS, and what it checks. The modes mean what they do for `psql` and `mysql`.
import { readFileSync } from 'node:fs';
import { clientCertificate, describeError, scalar, type TlsOptions, type z } from '../../../src/service/index.js';

export type SslMode = 'disable' | 'allow' | 'prefer' | 'require' | 'verify-ca' | 'verify-full';

export interface TlsDemands {
  sslmode?: SslMode | undefined;
  /** True checks certificate and host name where no mode is given. */
  isStrict?: boolean | undefined;
  /** A file, or `system` for the authorities that Node.js trusts. */
  ca?: string | undefined;
  certfile?: string | undefined;
  keyfile?: string | undefined;
  passphrase?: string | undefined;
}

export interface SqlTls extends TlsOptions {
  passphrase?: string | undefined;
  checksHost: boolean;
}

/** One way to connect. Undefined is without TLS. */
export type Transport = SqlTls | undefined;

const MODES: [SslMode, RegExp][] = [
  ['disable', /^(disabled?|false|off|0)$/i],
  ['allow', /^allow$/i],
  ['prefer', /^prefer(red)?$/i],
  ['require', /^(required?|no-verify|true|on|1)$/i],
  ['verify-ca', /^verify[-_]ca$/i],
  ['verify-full', /^verify[-_](full|identity)$/i],
];

export const SSL_MODES = 'one of disable, allow, prefer, require, verify-ca, verify-full';

export function parseSslMode(word: string): SslMode | undefined {
  return MODES.find(([, spelling]) => spelling.test(word))?.[0];
}

export const sslMode: z.ZodType<SslMode> = scalar(SSL_MODES, parseSslMode);

function impliedMode({ isStrict, ca, certfile }: TlsDemands, section: TlsOptions): SslMode {
  if (isStrict || section.ca || ca === 'system') return 'verify-full';
  return ca || certfile || !section.rejectUnauthorized ? 'require' : 'prefer';
}

/** The ways to connect, in the order in which they are tried. An authority that is given is checked in every mode. */
export function transportsOf(demands: TlsDemands, section: TlsOptions, isSocket: boolean): Transport[] {
  const mode = demands.sslmode ?? impliedMode(demands, section);
  const isOptional = mode === 'allow' || mode === 'prefer';
  if (mode === 'disable' || (isSocket && isOptional)) return [undefined];
  const { ca: file, certfile, keyfile, passphrase } = demands;
  const ca = section.ca ?? (file && file !== 'system' ? readFileSync(file) : undefined);
  const checks = section.rejectUnauthorized && Boolean(ca || file || mode.startsWith('verify'));
  const tls: SqlTls = {
    ...(ca && { ca }),
    ...clientCertificate(certfile, keyfile),
    passphrase,
    rejectUnauthorized: checks,
    // Anyone can get a certificate from a public authority, so only the host name makes such a check worth anything.
    checksHost: checks && (mode === 'verify-full' || !ca),
  };
  if (!isOptional) return [tls];
  return mode === 'allow' ? [undefined, tls] : [tls, undefined];
}

/** Connects in the first way that works. `mayGoOn` tells whether an error leaves hope for the next way. */
export async function connectBy<Session>(
  transports: readonly Transport[],
  connect: (transport: Transport) => Promise<Session>,
  mayGoOn: (error: unknown, transport: Transport) => 'no' | 'quietly' | 'and tell',
): Promise<Session> {
  const [first, ...others] = transports;
  try {
    return await connect(first);
  } catch (error) {
    const verdict = others.length > 0 ? mayGoOn(error, first) : 'no';
    if (verdict === 'no') throw error;
    return connect(others[0]).catch((cause: unknown) => {
      if (verdict === 'quietly' || describeError(cause) === describeError(error)) throw cause;
      throw new Error(`${describeError(error)}; and ${first ? 'without' : 'with'} TLS`, { cause });
    });
  }
}
