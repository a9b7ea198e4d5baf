import { createCipheriv, randomBytes } from 'node:crypto';
import {
  type Answers,
  contentOf,
  defineService,
  expectSuccess,
  flag,
  integer,
  oneOf,
  positional,
  secret,
  templated,
  text,
  truncateBytes,
  Unverified,
  z,
} from '../../src/service/index.js';
import { markdownMarkup } from '../shared/markup.js';
import { imageLink, optionalLink } from '../shared/notification.js';
import { NO_PAGE } from '../shared/reply.js';
import { basicAuth, serverOptions } from '../shared/self-hosted.js';
import { priorityOn } from '../shared/urgency.js';

/** Apple carries 4096 bytes in all, and encryption adds a third. */
const MAX_BODY_BYTES = { plain: 3000, encrypted: 2000 };
const AES_OF_KEY_LENGTH = new Map([
  [16, 'aes-128-gcm'],
  [24, 'aes-192-gcm'],
  [32, 'aes-256-gcm'],
] as const);

const encryption = secret.transform((key, context) => {
  const cipher = [...AES_OF_KEY_LENGTH].find(([length]) => length === Buffer.byteLength(key))?.[1];
  if (!cipher) context.addIssue({ code: 'custom', message: 'must have 16, 24 or 32 characters' });
  return cipher ? { key, cipher } : z.NEVER;
});

/** The app takes the IV as twelve characters of text, and the tag after the ciphertext. */
function encrypt(content: object, { key, cipher }: z.output<typeof encryption>): object {
  const iv = randomBytes(9).toString('base64url');
  const aes = createCipheriv(cipher, key, iv);
  const sealed = Buffer.concat([aes.update(JSON.stringify(content)), aes.final(), aes.getAuthTag()]);
  return { ciphertext: sealed.toString('base64'), iv };
}

const BARK: Answers = {
  success: z.object({ code: z.literal(200) }),
  // Wrong credentials give a 418, and a key that is not registered a 400.
  unavailable: [418, /device token/],
  // Apple's refusals are passed on with status 500.
  rejected: /PayloadTooLarge/,
};

export default defineService({
  summary: 'Push messages to iOS devices through Bark.',
  notes:
    "The priority or severity sets the level; the highest sounds on a muted phone. The rule's `image` is the icon.",
  options: z.object({
    ...serverOptions,
    url: serverOptions.url.prefault('https://api.day.app').describe('Address of the server.'),
    encryption_key: encryption.optional().describe('Encrypts messages with the AES-GCM key that is set in the app.'),
  }),
  address: positional({
    device_key: secret.describe('Key of the device.'),
    sound: text.optional().describe('Name of a sound, such as `alarm`.'),
    level: oneOf('passive', 'active', 'timeSensitive', 'critical')
      .optional()
      .describe('A fixed level, whatever the priority.'),
    volume: integer(0, 10).optional().describe('Volume of a critical alert.'),
    group: text.optional().describe('Group in the notification centre.'),
    category: text.optional().describe('Category of the notification.'),
    badge: integer(0).optional().describe("Number on the app's icon."),
    icon: text.optional().describe('URL of the icon where the rule has no image.'),
    click: templated.optional().describe('URL that a tap opens.'),
    call: flag.prefault(false).describe('True rings for 30 seconds.'),
    markdown: flag.prefault(false).describe('True shows the message as Markdown.'),
  }),
  example: "targets = {'phone': ['AbCdEfGh123456', 'alarm']}",
  markup: (_, { markdown }) => (markdown ? markdownMarkup : undefined),
  open({ options, http, log }) {
    const { url, encryption_key } = options;
    const auth = basicAuth(options);
    const maxBytes = encryption_key ? MAX_BODY_BYTES.encrypted : MAX_BODY_BYTES.plain;
    return {
      send(job, signal) {
        const { device_key, level: preset, icon, click, call, markdown, ...looks } = job.address;
        const level = priorityOn(['passive', 'passive', 'active', 'timeSensitive', 'critical'], job, preset);
        const content = {
          ...looks,
          title: truncateBytes(job.title, 250),
          [markdown ? 'markdown' : 'body']: truncateBytes(contentOf(job).message, maxBytes),
          level: level === 'active' && !preset ? undefined : level,
          icon: imageLink(job) ?? icon,
          url: optionalLink(click, job, log),
          call: call ? 1 : undefined,
        };
        const json = { device_key, ...(encryption_key ? encrypt(content, encryption_key) : content) };
        return http.post(`${url}/push`, { json, auth, answers: BARK, signal });
      },
      async probe({ device_key }, signal) {
        const request = { auth, answers: BARK, anyStatus: true, signal };
        // Looking up a key takes no login.
        if (auth) await http.get(`${url}/info`, { auth, answers: { ...BARK, success: NO_PAGE }, signal });
        const reply = await http.get(`${url}/register/${encodeURIComponent(device_key)}`, request);
        // An older server has no such look-up, and takes `register` for a key.
        if (reply.text.includes('failed to get device token:'))
          throw new Unverified('the server answers, but the key cannot be tested without sending');
        expectSuccess(reply, request);
      },
    };
  },
});
