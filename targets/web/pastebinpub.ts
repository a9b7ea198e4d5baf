import {
  type Answers,
  defineService,
  expectSuccess,
  type Fields,
  httpUrl,
  oneOf,
  positional,
  scalar,
  secret,
  text,
  truncateBytes,
  Unverified,
  z,
} from '../../src/service/index.js';

const MAX_PASTE_BYTES = 512_000;
const PRIVACY_LEVELS = ['public', 'unlisted', 'private'];

const PASTEBIN: Answers = {
  // The URL of the paste, or after a login the user's key. Errors are sentences, with any status.
  success: /^\s*(https?:\/\/\S+|[\w-]+)\s*$/,
  unavailable: /api_dev_key|api_user_key|invalid login|not active|post limit|maximum number|blocked/i,
  rejected: /^Bad API request/,
};

const privacy = scalar('0, 1, 2, public, unlisted or private', (written) =>
  [0, 1, 2].find((level) => written === String(level) || written.toLowerCase() === PRIVACY_LEVELS[level]),
);

const address = positional({
  dev_key: secret.describe('Developer key of the API.'),
  username: text.optional().describe('Account that owns the pastes. Without one, they are pasted as a guest.'),
  password: secret.optional().describe('Its password.'),
  privacy: privacy.prefault(1).describe('0 or `public`, 1 or `unlisted`, 2 or `private`.'),
  expiry: oneOf('N', '10M', '1H', '1D', '1W', '2W', '1M', '6M', '1Y')
    .prefault('N')
    .describe('When a paste expires; `N` is never.'),
});

type Address = z.output<typeof address>;

export default defineService({
  summary: 'Publish messages as pastes on Pastebin.',
  notes: 'Anyone can read a paste that is not private. A free account holds few pastes, so let them expire.',
  options: z.object({ base_url: httpUrl.prefault('https://pastebin.com').describe('Address of the site.') }),
  address,
  example: "targets = {'warn': ['dev-key', 'jane', 's3cret', 'unlisted', '1H']}",
  open({ options, http, log }) {
    const userKeys = new WeakMap<Address, string>();

    async function call(script: string, account: Address, fields: Fields, signal: AbortSignal): Promise<string> {
      const form = { api_dev_key: account.dev_key, ...fields };
      const request = { form, answers: PASTEBIN, anyStatus: true, signal };
      const reply = await http.post(`${options.base_url}/api/${script}.php`, request);
      if (reply.text.includes('api_user_key')) userKeys.delete(account);
      return expectSuccess(reply, request).text.trim();
    }

    async function userKey(account: Address, signal: AbortSignal): Promise<string | undefined> {
      if (account.username && !userKeys.has(account)) {
        const login = { api_user_name: account.username, api_user_password: account.password };
        userKeys.set(account, await call('api_login', account, login, signal));
      }
      return userKeys.get(account);
    }

    return {
      async send({ address, message }, signal) {
        const paste = {
          api_option: 'paste',
          api_user_key: await userKey(address, signal),
          api_paste_code: truncateBytes(message, MAX_PASTE_BYTES),
          api_paste_name: 'mqttwarn',
          api_paste_private: address.privacy,
          api_paste_expire_date: address.expiry,
        };
        log.debug(`pasted as ${await call('api_post', address, paste, signal)}`);
      },
      async probe(account, signal) {
        if (!(await userKey(account, signal))) throw new Unverified("a guest's key cannot be tested without sending");
      },
    };
  },
});
