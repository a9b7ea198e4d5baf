import { defineSchemes } from '../../../src/service/index.js';
import { slashedRecipients } from '../../shared/url-parameters.js';

export default defineSchemes(
  {
    names: ['zulip'],
    form: 'zulip://botname@organization/token[/channel or e-mail…]',
    example: 'zulip://house@example/ExampleApiK3y/ops',
    read(url) {
      const domain = url.host.includes('.') ? '' : '.zulipchat.com';
      const token = url.param('token');
      const topic = url.param('topic');
      const levels = url.path.slice(token ? 0 : 1);
      const addressOf = (to: string | undefined): object => ({ to: to?.replace(/^#/, ''), topic });
      const recipients = slashedRecipients(url, levels);
      const holding = (to: string | undefined): object[] =>
        url
          .recipients(levels)
          .filter((name) => name === to || name?.split('/').includes(to ?? ''))
          .map(addressOf);
      return {
        former: { addresses: recipients.map(holding) },
        options: {
          url: `https://${url.server().replace(url.host, url.host + domain)}`,
          email: url.user && `${url.user.replace(/-bot$/, '')}-bot@${url.host}${domain}`,
          api_key: token ?? url.path[0],
        },
        addresses: recipients.map(addressOf),
        destination: { server: url.server(), keys: ['to', 'topic'] },
        limit: { length: 10_000 },
      };
    },
  },
  {
    names: ['zulip'],
    form: 'zulip://bot_email:api_key@host[:port]?stream=channel',
    example: 'zulip://house-bot%40example.zulipchat.com:ExampleApiK3y@example.zulipchat.com?stream=ops',
    accepts: (url) => url.password !== undefined,
    read: (url) => ({
      options: { url: `https://${url.server()}`, email: url.user, api_key: url.password },
      addresses: [{ to: url.param('stream'), topic: url.param('topic') }],
      destination: { server: url.server(), keys: ['to', 'topic'] },
    }),
  },
);
