import { defineSchemes } from '../../../src/service/index.js';
import { MARKDOWN_TO_HTML } from '../../shared/conversions.js';
import { formatOf, regionalUrl } from '../../shared/url-parameters.js';
import { addressesOf, formerMail, recipientsOf } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['mailgun'],
  form: 'mailgun://user@domain/api_key[/recipient…]',
  example: 'mailgun://house@mg.example.org/key-0123456789abcdef/jane@example.org',
  read(url) {
    // Either parameter may hold a name, an address, or both.
    const written = [url.param('name'), url.param('from')].join(' ');
    const [mailbox = '', address] = /<?([^\s<>]+@[^\s<>]+)>?/.exec(written) ?? [];
    const options = {
      api_key: url.path[0],
      domain: url.host,
      sender: address ?? (url.user && `${url.user}@${url.host}`),
      sender_name: written.replace(mailbox, '').trim() || (address ? undefined : 'mqttwarn'),
      cc: addressesOf(url, 'cc'),
      bcc: addressesOf(url, 'bcc'),
      html: formatOf(url) !== 'text',
      headers: url.prefixed('+'),
      variables: url.prefixed(':'),
      base_url: regionalUrl(url, 'https://api.eu.mailgun.net'),
    };
    return {
      options,
      addresses: recipientsOf(url, url.path.slice(1)),
      former: formerMail(url, url.path.slice(1)),
      destination: { server: url.host },
      conversion: formatOf(url) === 'markdown' ? MARKDOWN_TO_HTML : undefined,
    };
  },
});
