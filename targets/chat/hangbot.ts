import { defineService, port, positional, secret, text, z } from '../../src/service/index.js';
import { htmlMarkup } from '../shared/markup.js';
import { ANY_API } from '../shared/reply.js';

export default defineService({
  summary: 'Post to a server that speaks the API of hangoutsbot.',
  notes: 'For a self-signed certificate, set `ca_certs` or `tls_insecure`.',
  retired: 'Google closed Hangouts in 2022. For Google Chat, use the gchat service.',
  options: z.object({}),
  address: positional({
    host: text.describe('Host of the bot. HTTPS is used unless it begins with `http://`.'),
    port: port.describe('Port of its API.'),
    api_key: secret.describe('Key of the API.'),
    conversation: text.describe('Id of the conversation.'),
  }),
  example: "targets = {'family': ['bot.example.org', 8443, 'api-key', 'UgwAbCdEf']}",
  markup: () => htmlMarkup,
  open: ({ http }) => ({
    send: ({ address: { host, port, api_key, conversation }, message }, signal) =>
      http.post(`${host.includes('://') ? '' : 'https://'}${host}:${port}`, {
        json: { key: api_key, sendto: conversation, content: message },
        answers: ANY_API,
        signal,
      }),
  }),
});
