import { defineSchemes } from '../../../src/service/index.js';
import { AWS_REGION } from '../../shared/aws.js';
import { formatOf } from '../../shared/url-parameters.js';
import { addressesOf, HTML_IN_MQTTWARN, recipientsOf, senderOf } from '../shared/mail-urls.js';

export default defineSchemes({
  names: ['ses'],
  form: 'ses://user[:session_token]@domain/key_id/secret/region[/recipient…]',
  example: 'ses://house@example.org/AKIAEXAMPLE/ex4mple/s3cret/eu-west-1/jane@example.org',
  read(url) {
    const [key, ...rest] = url.path;
    // The secret may hold slashes, so it reaches up to the region or the first recipient.
    const end = rest.findIndex((level) => AWS_REGION.test(level) || level.includes('@'));
    const [secretLevels, after] = end < 0 ? [rest, []] : [rest.slice(0, end), rest.slice(end)];
    const region = AWS_REGION.test(after[0] ?? '') ? after.shift() : undefined;
    const { sender, sender_name } = senderOf(url, url.user && `${url.user}@${url.host}`);
    const format = formatOf(url);
    const options = {
      access_key_id: url.param('key', 'access') ?? key,
      secret_access_key: url.param('secret') ?? (secretLevels.join('/') || undefined),
      session_token: url.param('token') ?? url.password,
      region: url.param('region') ?? region,
      sender,
      sender_name: sender_name ?? 'mqttwarn',
      cc: addressesOf(url, 'cc'),
      bcc: addressesOf(url, 'bcc'),
      reply_to: addressesOf(url, 'reply'),
      htmlmsg: format === 'html',
      markdown: format === 'markdown',
    };
    const lists = recipientsOf(url, after).map((list) => (list.length > 0 ? list : [sender]));
    return {
      options,
      addresses: url.usable(
        lists,
        (list) => list.every((to) => to?.includes('@') ?? true),
        'a recipient is no mail address',
      ),
      destination: { server: sender },
      difference: format ? undefined : HTML_IN_MQTTWARN,
    };
  },
});
