import { defineSchemes } from '../../../src/service/index.js';
import { keyAndSender, mailSettings } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['resend'],
  form: 'resend://api_key:from_address[/recipient…]',
  example: 'resend://re_Ex4mple_k3y:house@example.org/jane@example.org',
  read(url) {
    const { options, levels } = keyAndSender(url);
    return mailSettings(url, options, levels);
  },
});
