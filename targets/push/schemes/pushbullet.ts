import { defineSchemes } from '../../../src/service/index.js';

function audience(recipient = ''): object {
  if (recipient.startsWith('#')) return { recipient: recipient.slice(1), recipient_type: 'channel' };
  return { recipient, recipient_type: recipient.includes('@') ? 'email' : 'device' };
}

export default defineSchemes({
  names: ['pbul', 'pushbullet'],
  form: 'pbul://access_token[/device, #channel or e-mail…]',
  example: 'pbul://o.a6FJVAA0LVJKrT8k/#alerts',
  read: (url) => ({
    addresses: url.recipients().map((recipient) => ({ access_token: url.host || undefined, ...audience(recipient) })),
    destination: { keys: ['recipient', 'recipient_type'] },
  }),
});
