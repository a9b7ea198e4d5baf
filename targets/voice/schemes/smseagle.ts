import { defineSchemes } from '../../../src/service/index.js';
import { asPhoneNumber } from '../../shared/phone-number.js';
import { phoneRecipients, recipientLists } from '../../shared/url-parameters.js';

function kindOf(recipient: string): string {
  return asPhoneNumber(recipient) ? 'phone' : recipient.startsWith('#') ? 'group' : 'contact';
}

export default defineSchemes({
  names: ['smseagle', 'smseagles'],
  form: 'smseagle(s)://token@host[:port]/phone_number, #group or @contact[/…]',
  example: 'smseagles://Ex4mpleT0ken@sms.example.org/+15551234567/#oncall',
  read(url) {
    const recipients = phoneRecipients(url, url.path).map((recipient) =>
      // Fewer than nine digits are the name of a contact.
      recipient.replace(/^%23/, '#').replace(/^%40|^(?=\d{1,8}$)/, '@'),
    );
    const high_priority = url.choice('priority', { normal: false, high: true, '+': true, 0: false, 1: true });
    return {
      options: {
        url: url.http(),
        token: url.param('token') ?? url.user,
        high_priority,
        flash: url.flag('flash'),
        test: url.flag('test'),
        status: url.flag('status'),
      },
      // One request takes recipients of one kind.
      addresses: [...new Set(recipients.map(kindOf))].flatMap((kind) =>
        recipientLists(
          url,
          recipients.filter((recipient) => kindOf(recipient) === kind),
        ),
      ),
      destination: { server: url.server() },
      limit: { length: 1200 - (url.flag('status') ? 4 : 0), withTitle: true },
    };
  },
});
