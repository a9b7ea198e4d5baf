import { defineSchemes } from '../../../src/service/index.js';

export default defineSchemes({
  names: ['kodi', 'kodis', 'xbmc', 'xbmcs'],
  form: 'kodi(s)://[user:password@]host[:port]',
  example: 'kodi://kodi:s3cret@192.168.1.40:8080',
  read: (url) => ({
    options: { duration: url.param('duration') ?? 12 },
    addresses: [
      { host: url.http([], url.scheme.startsWith('xbmc') ? 8080 : undefined), user: url.user, password: url.password },
    ],
    destination: { server: url.server() },
  }),
});
