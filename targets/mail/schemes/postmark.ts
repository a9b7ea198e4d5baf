import { defineSchemes } from '../../../src/service/index.js';
import { keyAndSender, mailSettings } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['postmark'],
  form: 'postmark://api_key:from_address[/recipient…]',
  example: 'postmark://01234567-89ab-cdef-0123-456789abcdef:house@example.org/jane@example.org',
  read(url) {
    const { options, levels } = keyAndSender(url);
    return mailSettings(url, options, levels);
  },
});
