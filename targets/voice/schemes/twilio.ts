import { defineSchemes, UrlProblem } from '../../../src/service/index.js';
import { asPhoneNumber } from '../../shared/phone-number.js';
import { phoneRecipients, SMS_LIMIT } from '../../shared/url-parameters.js';

const WHATSAPP = /^w[a-z]*:/i;

export default defineSchemes({
  names: ['twilio'],
  form: 'twilio://account_sid:auth_token@[w:]from_number[/[w:]to_number…]',
  example: 'twilio://AC0123456789abcdef:f00dfeedf00dfeed@+15105551234/+12125551234',
  read(url) {
    const source = url.param('from', 'source') ?? url.host;
    if (!source) throw new UrlProblem("the sender's number is missing");
    const sender = source.replace(WHATSAPP, '');
    const account = {
      account_sid: url.param('sid') ?? url.user,
      auth_token: url.param('token') ?? url.password,
      api_key: url.param('apikey'),
    };
    const named = phoneRecipients(url, url.path);
    const numberOf = (recipient: string): string | undefined => asPhoneNumber(recipient.replace(WHATSAPP, ''));
    const problem = 'a recipient is missing, or is not a phone number';
    const recipients = url.usable(named.length > 0 ? named : [source], (to) => numberOf(to) !== undefined, problem);
    const addresses = recipients.map((recipient) => {
      const channel = WHATSAPP.test(source) || WHATSAPP.test(recipient) ? 'whatsapp:' : '';
      return { ...account, from: channel + (asPhoneNumber(sender) ?? sender), to: channel + numberOf(recipient) };
    });
    return {
      options: { method: url.choice('method', { sms: 'sms', call: 'call' }), show_title: true },
      addresses,
      destination: { keys: ['to'] },
      limit: SMS_LIMIT,
    };
  },
});
