import { defineSchemes } from '../../../src/service/index.js';
import { MARKDOWN_TO_HTML } from '../../shared/conversions.js';
import { formatOf } from '../../shared/url-parameters.js';
import { addressesOf, formerMail, recipientsOf } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['sendgrid'],
  form: 'sendgrid://api_key:from_address[/recipient…]',
  example: 'sendgrid://SG.ex4mple.k3y:house@example.org/jane@example.org',
  read: (url) => ({
    options: {
      api_key: url.user,
      sender: url.password && `${url.password}@${url.host}`,
      cc: addressesOf(url, 'cc'),
      bcc: addressesOf(url, 'bcc'),
      html: formatOf(url) !== 'text',
      template: url.param('template'),
      template_data: url.prefixed('+'),
    },
    addresses: recipientsOf(url, url.path),
    conversion: formatOf(url) === 'markdown' ? MARKDOWN_TO_HTML : undefined,
    former: formerMail(url, url.path),
    destination: { server: url.host },
  }),
});
