import { unescape as percentDecode } from 'node:querystring';
import { defineSchemes } from '../../../src/service/index.js';
import { asPhoneNumber } from '../../shared/phone-number.js';
import { SMS_LIMIT } from '../../shared/url-parameters.js';

/** The secret may hold slashes, so it reaches up to the region. */
const PATH = /^\/(?:(.*?)\/)?([a-z]{2}(?:-[a-z]+)+-\d+)(?:\/|$)/i;

export default defineSchemes({
  names: ['sns'],
  form: 'sns://[session_token@]key_id/secret/region/+number or topic[/…]',
  example: 'sns://AKIAEXAMPLE/ex4mple/s3cret/eu-west-1/alerts',
  read(url) {
    const [, secret, region] = PATH.exec(url.rawPath) ?? [];
    const givenSecret = url.param('secret');
    // Without a region to end it, the path may be the secret, and must not pass for recipients.
    const levels = region ? url.path.slice(url.path.indexOf(region) + 1) : givenSecret ? url.path : [];
    const recipients = url.recipients(levels);
    const mode = url.param('mode');
    return {
      options: {
        access_key_id: url.param('key', 'access') ?? (url.host || undefined),
        secret_access_key: givenSecret ?? (percentDecode((region ? secret : url.rawPath.slice(1)) ?? '') || undefined),
        session_token: url.param('token') ?? url.user,
        region: url.param('region') ?? region,
        subject: mode ? mode === 'topic' : !recipients.some((to) => to && asPhoneNumber(to)),
      },
      addresses: recipients.map((to) => ({ to })),
      destination: { server: url.param('region') ?? region, keys: ['to'] },
      limit: recipients.some((to) => to && asPhoneNumber(to))
        ? SMS_LIMIT
        : { length: 256_000, inBytes: true, withTitle: true },
    };
  },
});
