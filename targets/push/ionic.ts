import { defineService, httpUrl, listOf, positional, secret, text, z } from '../../src/service/index.js';
import { ANY_API } from '../shared/reply.js';

export default defineService({
  summary: 'Push messages through a server that speaks the Ionic Push API.',
  retired: 'Ionic closed its push service in 2018. Set base_url to a server of your own that takes its requests.',
  options: z.object({ base_url: httpUrl.prefault('https://push.ionic.io').describe('Address of the API.') }),
  address: positional(
    {
      app_id: text.describe('Id of the app.'),
      app_secret: secret.describe('Its private key.'),
      tokens: listOf(secret.nullable())
        .transform((tokens) => tokens.filter((token) => token?.trim()))
        .refine((tokens) => tokens.length > 0, 'needs at least 1 device token')
        .describe('Device tokens. Blank ones are dropped.'),
    },
    { rest: true },
  ),
  example: "base_url = https://push.example.org\ntargets = {'app': ['a1b2c3', 'app-secret', 'device-token']}",
  open: ({ options, http }) => ({
    send: ({ address, message }, signal) =>
      http.post(`${options.base_url}/api/v1/push`, {
        auth: { user: address.app_secret },
        headers: { 'x-ionic-application-id': address.app_id },
        json: { tokens: address.tokens, notification: { alert: message } },
        answers: ANY_API,
        signal,
      }),
  }),
});
