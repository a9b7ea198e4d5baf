// Logs in to PostgreSQL as `psql` does.
import pg from 'pg';
import { errorCode, type PooledConnection, type TlsOptions, Unavailable } from '../../../src/service/index.js';
import type { Server } from './server.js';
import { connectBy, type Transport, transportsOf } from './ssl-mode.js';

/** The SQLSTATE of a login that `pg_hba.conf` does not allow, which may depend on TLS. */
const NOT_AUTHORIZED = '28000';
const UNBOUND = 'channel_binding=require needs a login by SCRAM over TLS, which the server does not offer';

export interface PostgresSession extends PooledConnection {
  client: pg.Client;
}

function configOf({ host, port, user, pass, dbname, parameters }: Server, tls: Transport): pg.ClientConfig {
  const { checksHost, ...secure } = tls ?? {};
  return {
    host,
    port,
    user,
    password: pass,
    database: dbname,
    // Without `host`, the certificate of a server given by its IP address would be checked against "localhost".
    ssl: tls ? { ...secure, host, ...(!checksHost && { checkServerIdentity: () => undefined }) } : false,
    application_name: parameters?.get('applicationname') ?? 'mqttwarn',
    options: parameters?.get('options'),
    connectionTimeoutMillis: Number(parameters?.get('connecttimeout') ?? 0) * 1000,
    enableChannelBinding: (parameters?.get('channelbinding') ?? 'disable') !== 'disable',
    sslnegotiation: tls && parameters?.get('sslnegotiation') === 'direct' ? 'direct' : undefined,
  };
}

/** Ends a login that would go without channel binding, before the driver answers with the password. */
function requireChannelBinding({ connection }: pg.Client): void {
  let isBound = false;
  const refuse = (): unknown => connection.stream.destroy(new Error(UNBOUND));
  connection.on('authenticationCleartextPassword', refuse).on('authenticationMD5Password', refuse);
  connection.on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
    if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse();
  });
  connection.on('authenticationSASLFinal', () => {
    isBound = true;
  });
  connection.on('authenticationOk', () => isBound || connection.emit('error', new Error(UNBOUND)));
}

async function logIn(server: Server, tls: Transport, lifetime: AbortSignal): Promise<PostgresSession> {
  lifetime.throwIfAborted();
  const client = new pg.Client(configOf(server, tls));
  const session = { client, isOpen: true, goodbye: () => client.end() };
  client.on('error', () => {
    session.isOpen = false;
  });
  if (server.parameters?.get('channelbinding') === 'require') requireChannelBinding(client);
  lifetime.addEventListener('abort', () => client.connection.stream.destroy());
  await client.connect().catch((error: unknown) => {
    client.connection.stream.destroy();
    throw error;
  });
  return session;
}

function mayGoOn(error: unknown, tls: Transport): 'no' | 'quietly' | 'and tell' {
  if (error instanceof pg.DatabaseError) return error.code === NOT_AUTHORIZED ? 'and tell' : 'no';
  if (error instanceof Error && /does not support SSL/.test(error.message)) return 'quietly';
  const isHandshake = /^(ERR_SSL_|EPROTO$|ECONNRESET$)/.test(errorCode(error) ?? '');
  return tls && !tls.rejectUnauthorized && isHandshake ? 'and tell' : 'no';
}

/** Reads the files of certificates at once, and returns what opens a connection. */
export function postgresConnector(
  server: Server,
  section: TlsOptions,
): (lifetime: AbortSignal) => Promise<PostgresSession> {
  const isSocket = (server.host ?? process.env.PGHOST ?? '').startsWith('/');
  const transports = isSocket ? [undefined] : transportsOf(server, section, false);
  return (lifetime) =>
    connectBy(transports, (tls) => logIn(server, tls, lifetime), mayGoOn).catch((cause: unknown) => {
      throw new Unavailable('cannot connect to PostgreSQL', { cause });
    });
}
