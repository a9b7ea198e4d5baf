import {
  type Answers,
  expectSuccess,
  type Fields,
  type HttpClient,
  type HttpReply,
  type Logger,
  Unavailable,
  type Upload,
  z,
} from '../../../src/service/index.js';
import { expectJson } from '../../shared/reply.js';

const Result = z.object({ ok: z.literal(true), result: z.unknown().optional() });
const Advice = z.object({
  parameters: z.object({ retry_after: z.number().optional(), migrate_to_chat_id: z.number().optional() }),
});

const TELEGRAM: Answers = {
  success: Result,
  unavailable: [
    // A token that is not known gives 401 or 404, and a second reader of the updates 409.
    z.object({ error_code: z.literal([401, 403, 404, 409, 429]) }),
    /(chat|thread) not found|not enough rights|no rights|administrator rights|TOPIC_CLOSED|CHAT_RESTRICTED/,
  ],
  rejected: z.object({ error_code: z.literal(400) }),
  retryAfter: (reply) => (Advice.safeParse(reply.json).data?.parameters.retry_after ?? 0) * 1000,
};

const Chat = z.object({ id: z.number(), username: z.string().optional(), first_name: z.string().optional() });
const Event = z.object({ chat: Chat }).optional().catch(undefined);
const Updates = z.array(
  z.object({ message: Event, edited_message: Event, channel_post: Event, my_chat_member: Event }),
);

/** One bot's calls to the API, and the chats that it has found by name. */
export class TelegramBot {
  readonly #chats = new Map<string, number | string>();
  readonly #supergroups = new Map<Fields[string], number>();

  constructor(
    private readonly url: string,
    private readonly http: HttpClient,
    private readonly log: Logger,
  ) {}

  /** Calls a method for the chat in `fields`. It follows a group that has become a supergroup, which has a new id. */
  async call(method: string, fields: Fields, signal: AbortSignal, files?: Record<string, Upload>): Promise<void> {
    const post = (chat_id: Fields[string]): Promise<HttpReply> => {
      const content = files ? { form: { ...fields, chat_id }, files } : { json: { ...fields, chat_id } };
      return this.http.post(`${this.url}/${method}`, { ...content, answers: TELEGRAM, anyStatus: true, signal });
    };
    let reply = await post(this.#supergroups.get(fields.chat_id) ?? fields.chat_id);
    const supergroup = Advice.safeParse(reply.json).data?.parameters.migrate_to_chat_id;
    if (supergroup !== undefined) {
      this.log.warn(`The group ${fields.chat_id} has become the supergroup ${supergroup}. Use that id.`);
      this.#supergroups.set(fields.chat_id, supergroup);
      reply = await post(supergroup);
    }
    expectSuccess(reply, { answers: TELEGRAM });
  }

  /** The chat of an `@username` or a first name, or without a name the only one that has written to the bot. */
  async findChat(name: string, signal: AbortSignal): Promise<number | string> {
    const known = this.#chats.get(name);
    if (known !== undefined) return known;
    const reply = await this.http.get(`${this.url}/getUpdates`, { answers: TELEGRAM, signal });
    const updates = Updates.parse(expectJson(reply, Result).result);
    const chats = updates.flatMap((update) => Object.values(update).flatMap((event) => (event ? [event.chat] : [])));
    const isUsername = name.startsWith('@');
    const matching = chats.filter(({ username, first_name }) =>
      isUsername ? `@${username}`.toLowerCase() === name.toLowerCase() : !name || first_name === name,
    );
    const [id, ...others] = new Set(matching.map((chat) => chat.id));
    // Anyone can take any first name and write to a bot, so a guess could send alerts to a stranger.
    if (others.length > 0) {
      throw new Unavailable(`several chats fit ${name || 'an address with no chat'}: name one of ${[id, ...others]}`);
    }
    if (id === undefined) {
      // A public channel or group is addressed by its name.
      if (isUsername) return name;
      throw new Unavailable(
        `${name || 'the recipient'} must write to the bot first, or be named by the id of the chat`,
      );
    }
    this.log.info(`${name || 'The recipient'} is chat ${id}. Use that id, as Telegram forgets names after a day.`);
    this.#chats.set(name, id);
    return id;
  }
}
