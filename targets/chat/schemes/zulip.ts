import { defineSchemes } from '../../../src/service/index.js';

export default defineSchemes(
  {
    names: ['zulip'],
    form: 'zulip://botname@organization/token[/channel or e-mail…]',
    example: 'zulip://house@example/ExampleApiK3y/ops',
    read(url) {
      const domain = url.host.includes('.') ? '' : '.zulipchat.com';
      const token = url.param('token');
      const topic = url.param('topic');
      return {
        options: {
          url: `https://${url.server().replace(url.host, url.host + domain)}`,
          email: url.user && `${url.user.replace(/-bot$/, '')}-bot@${url.host}${domain}`,
          api_key: token ?? url.path[0],
        },
        addresses: url.recipients(url.path.slice(token ? 0 : 1)).map((to) => ({ to: to?.replace(/^#/, ''), topic })),
        destination: { server: url.server(), keys: ['to', 'topic'] },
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
