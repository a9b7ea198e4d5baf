import { defineSchemes } from '../../../src/service/index.js';
import { keyAndSender, mailSettings } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['brevo'],
  form: 'brevo://api_key:from_address[/recipient…]',
  example: 'brevo://xkeysib-0123456789abcdef:house@example.org/jane@example.org',
  read(url) {
    const { options, levels } = keyAndSender(url);
    return mailSettings(url, options, levels);
  },
});
