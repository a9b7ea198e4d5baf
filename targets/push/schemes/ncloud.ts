import { defineSchemes } from '../../../src/service/index.js';
import { serverOf } from '../../shared/self-hosted.js';

export default defineSchemes({
  names: ['ncloud', 'nclouds'],
  form: 'ncloud(s)://[user:password@]host[:port]/user, #group or all[/…]',
  example: 'nclouds://admin:s3cret@cloud.example.org/jane/#family',
  read: (url) => ({
    options: {
      ...serverOf(url, url.param('url_prefix')?.split('/').filter(Boolean)),
      version: url.param('version'),
      headers: url.prefixed('+'),
    },
    addresses: url.recipients().map((name) => ({
      to: name
        ?.replace(/^%23/, '#')
        .replace(/^#?(all|everyone|\*)$/i, '*')
        .replace(/^(@|%40)/, ''),
    })),
    destination: { server: url.server(), keys: ['to'] },
    limit: { length: 4000, inBytes: true },
  }),
});
