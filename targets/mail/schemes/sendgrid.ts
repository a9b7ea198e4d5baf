import { defineSchemes } from '../../../src/service/index.js';
import { recipientLists } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['sendgrid'],
  form: 'sendgrid://api_key:from_address[/recipient…]',
  example: 'sendgrid://SG.ex4mple.k3y:house@example.org/jane@example.org',
  read: (url) => ({
    options: {
      api_key: url.user,
      sender: url.password && `${url.password}@${url.host}`,
      cc: url.list('cc'),
      bcc: url.list('bcc'),
      html: url.param('format') !== 'text',
      template: url.param('template'),
      template_data: url.prefixed('+'),
    },
    addresses: recipientLists(url, url.path),
    destination: { server: url.host },
  }),
});
