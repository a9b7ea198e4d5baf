// Logs in to MySQL or MariaDB as the `mysql` program does.
import net from 'node:net';
import { userInfo } from 'node:os';
import mysql from 'mysql2/promise';
import { errorCode, type PooledConnection, type TlsOptions, Unavailable } from '../../../src/service/index.js';
import type { Server } from './server.js';
import { connectBy, type Transport, transportsOf } from './ssl-mode.js';
import { LOCK_WAIT_SECONDS } from './tables.js';

/** Values are escaped with backslashes, which the session must therefore honour. */
const SESSION = `SET NAMES utf8mb4, autocommit = 1, sql_mode = REPLACE(@@sql_mode, 'NO_BACKSLASH_ESCAPES', ''),
  lock_wait_timeout = ${LOCK_WAIT_SECONDS}, innodb_lock_wait_timeout = ${LOCK_WAIT_SECONDS}, @server_zone = @@time_zone`;
const NEEDS_KEY =
  'the account needs TLS for its login. Without TLS, add ?get-server-public-key=true to url, and trust the network';

export interface MysqlSession extends PooledConnection {
  connection: mysql.Connection;
  /** The server's `max_allowed_packet`. */
  packetLimit: number;
}

function explained(error: unknown, user: string): unknown {
  if (!(error instanceof Error)) return error;
  if (error.message.includes('RSA public key')) return new Error(NEEDS_KEY);
  // MySQL gives a user that does not exist a random way to log in, which may be one that is turned off.
  if (errorCode(error) === 'ER_PLUGIN_IS_NOT_LOADED') error.message += `, or there is no user '${user}'`;
  return error;
}

async function logIn(server: Server, tls: Transport, lifetime: AbortSignal): Promise<MysqlSession> {
  const { host = 'localhost', port = 3306, user = userInfo().username, pass, dbname, parameters } = server;
  const socketPath = host.startsWith('/') ? host : undefined;
  // A socket of our own can be cut at any moment, also during the login.
  const stream = net.connect({ ...(socketPath ? { path: host } : { host, port }), noDelay: true, signal: lifetime });
  // The driver stops listening when the server turns it away, and cutting the socket is then an error of its own.
  stream.on('error', () => {});
  // The driver names no host to TLS if it is an IP address, and Node.js then checks the certificate against this one.
  if (!socketPath) Object.assign(stream, { _host: host });
  const { checksHost, ...secure } = tls ?? {};
  const asksForKey = parameters?.get('getserverpublickey') ?? parameters?.get('allowpublickeyretrieval') ?? '';
  const connection = await mysql
    .createConnection({
      ...(socketPath ? { socketPath } : { host, port }),
      user,
      password: pass,
      database: dbname,
      ssl: tls && { ...secure, verifyIdentity: checksHost },
      allowPublicKeyRetrieval: /^(true|on|1)$/i.test(asksForKey),
      stream,
      charset: 'utf8mb4',
      flags: ['-LOCAL_FILES'],
    })
    .catch((error: unknown) => {
      stream.destroy();
      throw explained(error, user);
    });
  const session = { connection, packetLimit: 0, isOpen: true, goodbye: () => connection.end() };
  connection.on('error', () => {
    session.isOpen = false;
  });
  await connection.query(SESSION);
  const [[settings]] = await connection.query<mysql.RowDataPacket[]>('SELECT @@max_allowed_packet AS bytes');
  session.packetLimit = Number(settings?.bytes);
  return session;
}

function mayGoOn(error: unknown, tls: Transport): 'no' | 'quietly' | 'and tell' {
  const code = errorCode(error);
  if (!tls) return /^ER_/.test(code ?? 'ER_') ? 'and tell' : 'no';
  if (code === 'HANDSHAKE_NO_SSL_SUPPORT') return 'quietly';
  // An old server may offer only versions of TLS that Node.js has dropped.
  return code === 'HANDSHAKE_SSL_ERROR' && !tls.rejectUnauthorized ? 'and tell' : 'no';
}

/** Reads the files of certificates at once, and returns what opens a connection. */
export function mysqlConnector(server: Server, section: TlsOptions): (lifetime: AbortSignal) => Promise<MysqlSession> {
  const transports = transportsOf(server, section, server.host?.startsWith('/') === true);
  return (lifetime) =>
    connectBy(transports, (tls) => logIn(server, tls, lifetime), mayGoOn).catch((cause: unknown) => {
      throw new Unavailable('cannot connect to MySQL', { cause });
    });
}
