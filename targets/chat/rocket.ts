import {
  type Answers,
  defineService,
  expectSuccess,
  type Fields,
  httpUrl,
  markSecret,
  positional,
  Rejected,
  secret,
  text,
  truncate,
  Unverified,
  z,
} from '../../src/service/index.js';
import { defuse } from '../shared/markup.js';
import { imageLink, tryWithPart, withTitle } from '../shared/notification.js';
import { expectJson, untilReset } from '../shared/reply.js';
import { chatMarkup } from './shared/mentions.js';

const session = z.object({ data: z.object({ userId: z.string(), authToken: z.string() }) });

const ROCKET: Answers = {
  success: z.object({ success: z.literal(true) }),
  unavailable: /invalid-channel|room-not-found|not-allowed|too-many-requests|overriding destination/,
  failed: 400,
  retryAfter: untilReset('x-ratelimit-reset', 1),
};

const webhook = secret.transform((written) => written.split('/').map(markSecret).map(encodeURIComponent).join('/'));

const options = z
  .object({
    url: httpUrl.describe('Address of the server.'),
    webhook: webhook.optional().describe("What follows `/hooks/` in an incoming webhook's URL."),
    user: text.optional().describe('Without a webhook: the user name, or with `token` the user id.'),
    password: secret.optional().describe('Password of the user.'),
    token: secret.optional().describe('A personal access token, in place of the password.'),
  })
  .refine(({ webhook, user, password, token }) => webhook || (user && (password || token)), {
    path: ['webhook'],
    message: 'is missing, or else a user with a password or token',
  });

export default defineService({
  summary: 'Post to Rocket.Chat, through a webhook or as a user.',
  notes: "The message is Markdown, with the title as its first line. The rule's `image` is shown below it.",
  options,
  address: positional({
    channel: text.optional().describe('`#channel`, `@user` or the id of a room. A webhook has a default.'),
    username: text.optional().describe('With a webhook, the name shown as the sender.'),
  }),
  example: "url = https://chat.example.org\nwebhook = 'h00kId/h00kT0ken'\ntargets = {'ops': ['#ops']}",
  markup: () => chatMarkup,
  open({ options: { url, webhook, user, password, token }, http, log }) {
    let loggedIn: Fields | undefined;

    async function credentials(signal: AbortSignal): Promise<Fields> {
      if (token) return { 'x-user-id': user, 'x-auth-token': token };
      if (loggedIn) return loggedIn;
      const request = {
        form: { username: user, password },
        answers: { success: session, unavailable: [200, 400] },
        signal,
      };
      const granted = expectJson(await http.post(`${url}/api/v1/login`, request), session).data;
      loggedIn = { 'x-user-id': granted.userId, 'x-auth-token': granted.authToken };
      return loggedIn;
    }

    async function post(path: string, json: object, headers: Fields, signal: AbortSignal): Promise<void> {
      const reply = await http.post(`${url}/${path}`, { json, headers, answers: ROCKET, anyStatus: true, signal });
      if (reply.status === 401) loggedIn = undefined;
      expectSuccess(reply, { answers: ROCKET });
    }

    return {
      send: (job, signal) =>
        tryWithPart('image', imageLink(job), log, async (image_url) => {
          const { channel, username } = job.address;
          const content = { text: truncate(withTitle(job, defuse), 5000), attachments: image_url && [{ image_url }] };
          if (webhook) return post(`hooks/${webhook}`, { ...content, channel, username }, {}, signal);
          if (!channel) throw new Rejected('the target names no channel');
          const room = /^[#@]/.test(channel) ? { channel } : { roomId: channel };
          return post('api/v1/chat.postMessage', { ...content, ...room }, await credentials(signal), signal);
        }),
      async probe(_, signal) {
        const [path, headers] = webhook ? ['info'] : ['v1/me', await credentials(signal)];
        await http.get(`${url}/api/${path}`, { headers, answers: ROCKET, signal });
        if (webhook) throw new Unverified('the server answers, but the webhook cannot be tested without sending');
      },
    };
  },
});
