import { defineSchemes } from '../../../src/service/index.js';

export default defineSchemes({
  names: ['matrix', 'matrixs'],
  form: 'matrix(s)://user:password@ or token@host[:port][/#alias or !room_id…]',
  example: 'matrixs://mqttwarn:Pa55w0rd@matrix.example.org/#home',
  // Webhook bridges, direct messages and encryption are left to Apprise.
  accepts: (url) =>
    (url.query.get('mode') ?? 'off') === 'off' &&
    !/^[yt1]/i.test(url.query.get('e2ee') ?? '') &&
    !url.path.some((level) => level.startsWith('@')),
  read(url) {
    const { user, password } = url;
    const token = url.param('token') ?? (user && password ? undefined : (password ?? user));
    const look = { format: url.param('format'), msgtype: url.param('msgtype') };
    return {
      options: { url: url.http(), discovery: url.flag('discovery'), ...(token ? { token } : { user, password }) },
      addresses: url.recipients(url.path, 'rooms', 'room').map((room) => ({ room, ...look })),
      destination: { server: url.server(), keys: ['room'] },
    };
  },
});
