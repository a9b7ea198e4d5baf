import {
  type HttpClient,
  type HttpRequest,
  type Logger,
  Rejected,
  statusError,
  Unavailable,
  z,
} from '../../../src/service/index.js';
import { expectJson } from '../../shared/reply.js';

const Answer = z.object({
  ok: z.boolean(),
  result: z.unknown().optional(),
  error_code: z.number().default(400),
  description: z.string().default('no reason given'),
  parameters: z.object({ retry_after: z.number().optional() }).optional(),
});

const Chat = z.object({ id: z.number(), username: z.string().optional(), first_name: z.string().optional() });
const Event = z.object({ chat: Chat }).optional().catch(undefined);
const Updates = z.array(
  z.object({ message: Event, edited_message: Event, channel_post: Event, my_chat_member: Event }),
);

/** One bot's calls to the API, and the chats that it has found by name. */
export class TelegramBot {
  readonly #chats = new Map<string, number | string>();

  constructor(
    private readonly url: string,
    private readonly http: HttpClient,
    private readonly log: Logger,
  ) {}

  async call(method: string, request: HttpRequest): Promise<unknown> {
    const verb = request.json || request.form ? 'POST' : 'GET';
    const reply = await this.http.request(verb, `${this.url}/${method}`, { ...request, anyStatus: true });
    if (!reply.ok && (reply.status >= 500 || !Answer.safeParse(reply.json).success)) throw statusError(reply);
    const { ok, result, error_code, description, parameters } = expectJson(reply, Answer);
    if (ok) return result;
    const code = reply.ok ? error_code : reply.status;
    const problem = `Telegram answered ${code}: ${description}`;
    if (code >= 500) throw new Error(problem);
    // A token that is not known gives 401 or 404.
    if (![401, 403, 404, 409, 429].includes(code)) throw new Rejected(problem);
    const seconds = parameters?.retry_after ?? Number(reply.header('retry-after'));
    throw new Unavailable(problem, { retryAfter: seconds > 0 ? seconds * 1000 : undefined });
  }

  /** The chat of an `@username` or a first name, or without a name the only one that has written to the bot. */
  async findChat(name: string, signal: AbortSignal): Promise<number | string> {
    const known = this.#chats.get(name);
    if (known !== undefined) return known;
    const updates = Updates.parse(await this.call('getUpdates', { signal }));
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
