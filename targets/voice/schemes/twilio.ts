import { defineSchemes, UrlProblem } from '../../../src/service/index.js';
import { asPhoneNumber } from '../../shared/phone-number.js';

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
    const addresses = url.recipients().map((recipient = source) => {
      const number = asPhoneNumber(recipient.replace(WHATSAPP, ''));
      if (!number) throw new UrlProblem('a recipient is missing, or is not a phone number');
      const channel = WHATSAPP.test(source) || WHATSAPP.test(recipient) ? 'whatsapp:' : '';
      return { ...account, from: channel + (asPhoneNumber(sender) ?? sender), to: channel + number };
    });
    return {
      options: { method: url.choice('method', { sms: 'sms', call: 'call' }), show_title: true },
      addresses,
      destination: { keys: ['to'] },
    };
  },
});
