import { defineSchemes } from '../../../src/service/index.js';
import { phoneRecipients } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['threema'],
  form: 'threema://gateway_id@secret/threema_id, phone_number or e-mail[/…]',
  example: 'threema://*MYHOUSE@Ex4mpleS3cret/ECHOECHO',
  read: (url) => ({
    options: { sender: url.param('from', 'gwid') ?? url.user, secret: url.param('secret') ?? (url.host || undefined) },
    addresses: phoneRecipients(url, url.path).map((to) => ({ to })),
    destination: { keys: ['to'] },
    limit: { length: 3500, inBytes: true, withTitle: true },
  }),
});
