import { defineSchemes } from '../../../src/service/index.js';
import { asPhoneNumber } from '../../shared/phone-number.js';
import { phoneRecipients, SMS_LIMIT } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['httpsms'],
  form: 'httpsms://api_key@from_number[/to_number…]',
  example: 'httpsms://Ex4mpleK3y@+15551230000/+15551234567',
  read(url) {
    const from = url.param('from');
    const sender = from ?? (url.host || undefined);
    // Beside `?from=`, the host is a recipient, or only holds the place.
    const named = phoneRecipients(url, from && asPhoneNumber(url.host) ? url.parts : url.path);
    return {
      options: { api_key: url.param('key') ?? url.user, sender },
      addresses: (named.length > 0 ? named : [sender]).map((to) => ({ to })),
      destination: { keys: ['to'] },
      limit: SMS_LIMIT,
    };
  },
});
