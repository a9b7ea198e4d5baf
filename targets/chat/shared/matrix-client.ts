import {
  type Answers,
  expectSuccess,
  type HttpClient,
  type HttpReply,
  type HttpRequest,
  statusError,
  statusOf,
  Unavailable,
  type Upload,
  z,
} from '../../../src/service/index.js';
import { expectJson } from '../../shared/reply.js';

interface MatrixAccount {
  url: string;
  token?: string | undefined;
  user?: string | undefined;
  password?: string | undefined;
  discovery: boolean;
}

interface Session {
  server: string;
  token: string;
  userId: string;
  /** What follows the colon in the user's id. */
  domain: string;
}

const CLIENT = '_matrix/client/v3';
/** From room version 12 on, an id is a hash and names no server. */
const WHOLE_ROOM = /:|^![\w-]{43}$/;

const WellKnown = z.object({ 'm.homeserver': z.object({ base_url: z.string() }) });
const Identity = z.object({ user_id: z.string() });
const Login = Identity.extend({ access_token: z.string() });
const Limited = z.object({ retry_after_ms: z.number() });
const Rooms = z.object({ joined_rooms: z.array(z.string()) });
const DirectChats = z.record(z.string(), z.array(z.string()));
const Joined = z.object({ room_id: z.string() });
const Posted = z.object({ event_id: z.string() });
const Uploaded = z.object({ content_uri: z.string() });

/** `unavailable` has 400 for the calls that hold nothing of the message. */
function answersWith(success: z.ZodType, unavailable: Answers['unavailable'] = /_LIMIT_EXCEEDED/): Answers {
  return { success, unavailable, retryAfter: (reply) => Limited.safeParse(reply.json).data?.retry_after_ms };
}

/** One account's session with its homeserver. It logs in once, and again when the server has forgotten it. */
export class MatrixClient {
  #session: Promise<Session> | undefined;
  readonly #joined = new Map<string, string>();

  constructor(
    private readonly account: MatrixAccount,
    private readonly http: HttpClient,
  ) {}

  /** Joins the room with this id or alias, and gives its id. Without one, gives all rooms that the account is in. */
  async rooms(room: string | undefined, signal: AbortSignal): Promise<string[]> {
    if (!room) {
      const reply = await this.#call('GET', `${CLIENT}/joined_rooms`, { answers: answersWith(Rooms, 400), signal });
      const { joined_rooms } = expectJson(reply, Rooms);
      if (joined_rooms.length === 0) throw new Unavailable('the address names no room, and the account is in none');
      return joined_rooms;
    }
    const known = this.#joined.get(room);
    if (known) return [known];
    const { domain } = await this.session(signal);
    if (room.startsWith('@'))
      return [await this.#directRoom(room.includes(':') ? room : `${room}:${domain}`, room, signal)];
    const name = (/^[#!]/.test(room) ? room : `#${room}`) + (WHOLE_ROOM.test(room) ? '' : `:${domain}`);
    const request = { json: {}, answers: answersWith(Joined, 400), signal };
    const { room_id } = expectJson(await this.#call('POST', `${CLIENT}/join/${encodeName(name)}`, request), Joined);
    this.#joined.set(room, room_id);
    return [room_id];
  }

  /** The server drops an event whose `transaction` it has seen, so a retry repeats nothing. */
  async post(room: string, transaction: string, json: object, signal: AbortSignal): Promise<void> {
    const path = `${CLIENT}/rooms/${encodeName(room)}/send/m.room.message/${transaction}`;
    await this.#call('PUT', path, { json, answers: answersWith(Posted), signal });
  }

  /** Resolves with the file's `mxc://` address. */
  async upload({ name, type, bytes }: Upload, signal: AbortSignal): Promise<string> {
    const request = { query: { filename: name }, headers: { 'content-type': type }, body: bytes, signal };
    const reply = await this.#call('POST', '_matrix/media/v3/upload', { ...request, answers: answersWith(Uploaded) });
    return expectJson(reply, Uploaded).content_uri;
  }

  session(signal: AbortSignal): Promise<Session> {
    this.#session ??= this.#begin(signal).catch((error: unknown) => {
      this.#session = undefined;
      throw error;
    });
    return this.#session;
  }

  /** Each login is a device of the account until it logs out. */
  async close(): Promise<void> {
    if (!this.#session || this.account.token) return;
    await this.#call('POST', `${CLIENT}/logout`, { json: {}, signal: AbortSignal.timeout(400) }).catch(() => {});
  }

  /** The account's direct chat with a user, which is made, and listed as such, if there is none. */
  async #directRoom(user: string, written: string, signal: AbortSignal): Promise<string> {
    const list = `${CLIENT}/user/${encodeName((await this.session(signal)).userId)}/account_data/m.direct`;
    const chats = await this.#call('GET', list, { answers: answersWith(DirectChats, 400), signal }).then(
      (reply) => expectJson(reply, DirectChats),
      (error: unknown): z.output<typeof DirectChats> => {
        if (statusOf(error) === 404) return {};
        throw error;
      },
    );
    const joined = await this.#call('GET', `${CLIENT}/joined_rooms`, { answers: answersWith(Rooms, 400), signal });
    let room = chats[user]?.findLast((id) => expectJson(joined, Rooms).joined_rooms.includes(id));
    if (!room) {
      const json = { is_direct: true, preset: 'trusted_private_chat', invite: [user] };
      const made = await this.#call('POST', `${CLIENT}/createRoom`, {
        json,
        answers: answersWith(Joined, 400),
        signal,
      });
      room = expectJson(made, Joined).room_id;
      // Kept at once, so that a failure of the next call does not lead to a second room.
      this.#joined.set(written, room);
      const listed = { ...chats, [user]: [...(chats[user] ?? []), room] };
      await this.#call('PUT', list, { json: listed, answers: answersWith(z.object({}), 400), signal });
    }
    this.#joined.set(written, room);
    return room;
  }

  async #call(method: string, path: string, request: HttpRequest): Promise<HttpReply> {
    const { server, token } = await this.session(request.signal);
    const reply = await this.http.request(method, `${server}/${path}`, { ...request, bearer: token, anyStatus: true });
    if (reply.status === 401) this.#session = undefined;
    if (reply.status === 403) this.#joined.clear();
    return expectSuccess(reply, request);
  }

  async #begin(signal: AbortSignal): Promise<Session> {
    const { url, token, user, password } = this.account;
    const server = (await this.#discover(signal)) ?? url;
    const sessionOf = (token: string, id: string): Session => ({
      server,
      token,
      userId: id,
      domain: id.replace(/^[^:]*:?/, '') || new URL(url).hostname,
    });
    if (token) {
      const request = { bearer: token, answers: answersWith(Identity, 400), signal };
      const reply = await this.http.get(`${server}/${CLIENT}/account/whoami`, request);
      return sessionOf(token, expectJson(reply, Identity).user_id);
    }
    const identifier = { type: 'm.id.user', user };
    const json = { type: 'm.login.password', identifier, password, initial_device_display_name: 'mqttwarn' };
    const reply = await this.http.post(`${server}/${CLIENT}/login`, { json, answers: answersWith(Login, 400), signal });
    const { access_token, user_id } = expectJson(reply, Login);
    return sessionOf(access_token, user_id);
  }

  /** A domain may say that its homeserver is elsewhere. That is believed only over TLS. */
  async #discover(signal: AbortSignal): Promise<string | undefined> {
    const { url, discovery } = this.account;
    if (!discovery || !url.startsWith('https:')) return undefined;
    const reply = await this.http.get(`${url}/.well-known/matrix/client`, { anyStatus: true, signal });
    if (reply.status >= 500) throw statusError(reply, { answers: answersWith(WellKnown) });
    return WellKnown.safeParse(reply.json).data?.['m.homeserver'].base_url.replace(/\/$/, '');
  }
}

function encodeName(name: string): string {
  return encodeURIComponent(name).replace('!', '%21');
}
