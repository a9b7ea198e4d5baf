import { defineSchemes } from '../../../src/service/index.js';
import { serverOf } from '../../shared/self-hosted.js';

export default defineSchemes({
  names: ['nctalk', 'nctalks'],
  form: 'nctalk(s)://user:password@host[:port]/room[/room…]',
  example: 'nctalks://jane:s3cret@cloud.example.org/a1b2c3d4',
  read: (url) => ({
    options: { ...serverOf(url, url.param('url_prefix')?.split('/').filter(Boolean)), headers: url.prefixed('+') },
    addresses: url.recipients().map((room) => ({ room })),
    destination: { server: url.server(), keys: ['room'] },
    limit: { length: 4000, withTitle: true },
  }),
});
