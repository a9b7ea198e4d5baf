import { defineSchemes } from '../../../src/service/index.js';
import { phoneRecipients, SMS_LIMIT } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['vonage', 'nexmo'],
  form: 'vonage://api_key:api_secret@from_number[/to_number…]',
  example: 'vonage://abcd1234:Ex4mpleS3cret@+15551230000/+15551234567',
  read(url) {
    const sender = url.param('source', 'from') ?? (url.host || undefined);
    const named = phoneRecipients(url, url.path);
    return {
      options: {
        api_key: url.param('key') ?? url.user,
        api_secret: url.param('secret') ?? url.password,
        sender,
        ttl: url.param('ttl'),
      },
      addresses: (named.length > 0 ? named : [sender]).map((to) => ({ to })),
      destination: { keys: ['to'] },
      limit: SMS_LIMIT,
    };
  },
});
