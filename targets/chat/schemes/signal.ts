import { defineSchemes } from '../../../src/service/index.js';
import { serverOf } from '../../shared/self-hosted.js';
import { phoneRecipients, recipientLists } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['signal', 'signals'],
  form: 'signal(s)://[user:password@]host[:port]/from_number[/to_number or @group…]',
  example: 'signal://localhost:8080/+15551230000/+15551234567',
  read(url) {
    const from = url.param('from');
    const styled = url.param('format') === 'markdown';
    return {
      options: { ...serverOf(url), sender: from ?? url.path[0], styled, status: url.flag('status') },
      addresses: recipientLists(url, phoneRecipients(url, url.path.slice(from ? 0 : 1))),
      destination: { server: url.server() },
    };
  },
});
