import { asFlag, defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';
import { bridgeOf } from './matrix_hook.js';

/** Encryption is left to Apprise. */
function isPlain(url: NotificationUrl): boolean {
  return bridgeOf(url) === undefined && !asFlag(url.query.get('e2ee') ?? '');
}

function namesUser({ path }: NotificationUrl): boolean {
  return path.some((level) => level.startsWith('@'));
}

function read(url: NotificationUrl): UrlSettings {
  const { user, password } = url;
  const token = url.param('token') ?? (user && password ? undefined : (password ?? user));
  const look = { format: url.param('format'), msgtype: url.param('msgtype') };
  url.tolerate('mode', 'e2ee', 'version', 'v', 'hsreq=yes');
  if (namesUser(url) && url.secure && !url.query.get('e2ee')) {
    url.warn('a direct chat is not end-to-end encrypted, as it is by Apprise', 'add e2ee=no if that will do');
  }
  return {
    options: { url: url.http(), discovery: url.flag('discovery'), ...(token ? { token } : { user, password }) },
    addresses: url.recipients(url.path, 'rooms', 'room').map((room) => ({ room, ...look })),
    destination: { server: url.server(), keys: ['room'] },
    // An event of 64 KiB may hold the text twice.
    limit: { length: 24_000, inBytes: true },
  };
}

export default defineSchemes(
  {
    names: ['matrix', 'matrixs'],
    form: 'matrix(s)://user:password@ or token@host[:port][/#alias or !room_id…]',
    example: 'matrixs://mqttwarn:Pa55w0rd@matrix.example.org/#home',
    accepts: (url) => isPlain(url) && !namesUser(url),
    read,
  },
  {
    names: ['matrix', 'matrixs'],
    form: 'matrix(s)://user:password@ or token@host[:port]/@user[/…]',
    example: 'matrixs://mqttwarn:Pa55w0rd@matrix.example.org/@jane?e2ee=no',
    accepts: (url) => isPlain(url) && namesUser(url),
    isLater: true,
    read,
  },
);
