import { defineSchemes } from '../../../src/service/index.js';
import { mailSettings, senderOf } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['smtp2go'],
  form: 'smtp2go://user@domain/api_key[/recipient…]',
  example: 'smtp2go://house@example.org/api-0123456789ABCDEF/jane@example.org',
  read(url) {
    const [api_key, ...levels] = url.path;
    const sender = senderOf(url, url.user && `${url.user}@${url.host}`);
    return mailSettings(url, { api_key, ...sender, headers: url.prefixed('+') }, levels);
  },
});
