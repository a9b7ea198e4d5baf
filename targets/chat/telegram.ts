import {
  contentOf,
  defineService,
  type Fields,
  flag,
  httpUrl,
  integer,
  type Job,
  oneOf,
  positional,
  Rejected,
  secret,
  text,
  type Upload,
  z,
} from '../../src/service/index.js';
import { imageLink, tryAttached } from '../shared/notification.js';
import { TelegramBot } from './shared/telegram-bot.js';
import { bold, fitText, type ParseMode, TELEGRAM_MARKUP } from './shared/telegram-markup.js';

const MAX_TEXT = 4096;
const MAX_CAPTION = 1024;

/** By media type, the method that sends a file, and its field. */
const MEDIA: readonly [type: string, method: string, field: string][] = [
  ['image/gif', 'sendAnimation', 'animation'],
  ['image/', 'sendPhoto', 'photo'],
  ['video/', 'sendVideo', 'video'],
];

const address = positional({
  contact: text
    .prefault('')
    .describe('`#` and the id of a chat, `@username` or a first name. Default: the one chat that the bot has.'),
  thread: integer(1).optional().describe('Id of a topic in a group.'),
  silent: flag.prefault(false).describe('True makes no sound. So does a priority below 0.'),
  preview: flag.optional().describe('False shows no preview of links.'),
});

type Address = z.output<typeof address>;

export default defineService({
  summary: 'Send messages and pictures as a Telegram bot.',
  notes:
    'Names are looked up among those who wrote to the bot in the last day, so prefer ids. A message whose markup ' +
    "Telegram cannot read is sent as plain text. A binary payload or the rule's `image` goes with the text as caption.",
  options: z.object({
    token: secret.describe('Token of the bot.'),
    parse_mode: oneOf('Markdown', 'MarkdownV2', 'HTML').optional().describe('Markup of the message. Default: none.'),
    use_chat_id: flag.prefault(false).describe('True takes every contact as an id or as the name of a channel.'),
    show_title: flag.prefault(false).describe('True puts the title above the message.'),
    base_url: httpUrl.prefault('https://api.telegram.org').describe('Address of the API.'),
  }),
  address,
  defaults: { timeout: '30s' },
  example: "token = 123456789:AAHdqTcvCH1vGWJxfSeofSAs0K5PALDsaw\ntargets = {'me': ['#987654321']}",
  markup: ({ parse_mode }) => parse_mode && TELEGRAM_MARKUP[parse_mode],
  open({ options, http, log }) {
    const bot = new TelegramBot(`${options.base_url}/bot${options.token}`, http, log);

    async function chatOf({ contact }: Address, signal: AbortSignal): Promise<number | string> {
      const id = contact.replace(/^#/, '');
      if (/^-?\d{1,15}$/.test(id)) return Number(id);
      return id && (options.use_chat_id || id !== contact) ? id : bot.findChat(contact, signal);
    }

    function sendMedia(media: Upload | string, form: Fields, signal: AbortSignal): Promise<unknown> {
      if (typeof media === 'string') return bot.call('sendPhoto', { ...form, photo: media }, signal);
      const [, method = 'sendDocument', field = 'document'] = MEDIA.find(([type]) => media.type.startsWith(type)) ?? [];
      return bot.call(method, form, signal, { [field]: media });
    }

    async function deliver(
      job: Job<Address>,
      media: Upload | string | undefined,
      mode: ParseMode | undefined,
      signal: AbortSignal,
    ): Promise<void> {
      const { thread, silent, preview } = job.address;
      const { message } = contentOf(job);
      const whole = options.show_title && job.title ? `${bold(job.title, mode)}\r\n${message}` : message;
      const fields = {
        chat_id: await chatOf(job.address, signal),
        message_thread_id: thread,
        disable_notification: silent || job.priority < 0,
        parse_mode: mode,
      };
      const caption = fitText(whole, mode, MAX_CAPTION) === whole ? whole : undefined;
      if (media) await sendMedia(media, { ...fields, caption }, signal);
      if (media && caption) return;
      const disable_web_page_preview = preview === undefined ? undefined : !preview;
      await bot.call(
        'sendMessage',
        { ...fields, text: fitText(whole, mode, MAX_TEXT), disable_web_page_preview },
        signal,
      );
    }

    return {
      send: (job, signal) =>
        tryAttached(job, contentOf(job).file ?? imageLink(job), log, async (media) => {
          try {
            await deliver(job, media, options.parse_mode, signal);
          } catch (error) {
            if (!(options.parse_mode && error instanceof Rejected && /parse entities|too long/i.test(error.message)))
              throw error;
            log.warn(`Sending as plain text. ${error.message}`);
            await deliver(job, media, undefined, signal);
          }
        }),
      probe: async (address, signal) => bot.call('getChat', { chat_id: await chatOf(address, signal) }, signal),
    };
  },
});
