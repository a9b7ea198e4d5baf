// A client's XML stream (RFC 6120). The usual library cannot be given a CA file or an abort signal.
import { randomUUID } from 'node:crypto';
import { resolveSrv } from 'node:dns/promises';
import { StringDecoder } from 'node:string_decoder';
import xml, { type Element, escapeXML, Parser } from '@xmpp/xml';
import {
  Dialogue,
  excerpt,
  type HostAndPort,
  type PooledConnection,
  type TlsOptions,
  Unavailable,
} from '../../../src/service/index.js';
import { MECHANISMS } from './xmpp-login.js';

const NS = 'urn:ietf:params:xml:ns:xmpp';
const MUC = 'http://jabber.org/protocol/muc';
/** Status codes of a room's presence. */
const [OWN_PRESENCE, ROOM_CREATED] = ['110', '201'];
const LOOPBACK = /^(localhost|127(\.\d+){3}|::1)$/;

interface XmppAccount {
  sender: { user: string; domain: string; resource: string | undefined };
  password: string;
  server?: HostAndPort | undefined;
  tls: boolean;
  starttls?: boolean | undefined;
}

interface XmppContent {
  /** Empty for none. */
  subject: string;
  body: string;
}

/** A message that came back. */
interface Bounce {
  to: string;
  reason: string;
  temporary: boolean;
}

export class XmppStream implements PooledConnection {
  readonly #decoder = new StringDecoder();
  readonly #arrived: Element[] = [];
  #parser = new Parser();

  private constructor(
    private readonly dialogue: Dialogue,
    private readonly domain: string,
  ) {}

  static async open(account: XmppAccount, tls: TlsOptions, lifetime: AbortSignal): Promise<XmppStream> {
    const { user, domain, resource } = account.sender;
    const dialogue = await reach(account, lifetime);
    const stream = new XmppStream(dialogue, domain);
    // The certificate must be for the account's domain, whichever host serves it.
    if (account.tls) await dialogue.startTls(domain, tls);
    let features = await stream.#begin();
    if (!account.tls && account.starttls !== false) {
      if (features.getChild('starttls')) {
        const answer = await stream.#ask(xml('starttls', { xmlns: `${NS}-tls` }));
        if (!answer.is('proceed')) throw new Unavailable(`${dialogue.peer} refused STARTTLS`);
        await dialogue.startTls(domain, tls);
        features = await stream.#begin();
      } else if (account.starttls || !LOOPBACK.test(account.server?.host ?? domain)) {
        throw new Unavailable(`${dialogue.peer} offers no TLS; "starttls = False" does without`);
      }
    }
    await stream.#logIn(features, user, account.password);
    await stream.#begin();
    const bind = xml('bind', { xmlns: `${NS}-bind` }, resource ? xml('resource', {}, resource) : '');
    const { reply } = await stream.#query({ type: 'set' }, bind);
    if (reply.attrs.type !== 'result') throw new Unavailable(`${domain} refused the session: ${reasonOf(reply)}`);
    return stream;
  }

  get isOpen(): boolean {
    return this.dialogue.isOpen;
  }

  goodbye(): Promise<void> {
    return this.dialogue.finish('</stream:stream>');
  }

  /**
   * The server works in order, so it has handled the messages when it answers the ping behind them. Bounces of
   * earlier messages, which come from other servers at any time, are `late`.
   */
  async send(
    recipients: string[],
    type: string | undefined,
    content: XmppContent,
  ): Promise<{ bounces: Bounce[]; late: Bounce[] }> {
    const sent = new Map<unknown, string>(recipients.map((to) => [randomUUID(), to]));
    const stanzas = [...sent].map(([id, to]) => messageOf({ id, to, type }, content));
    await this.dialogue.write(stanzas.join(''));
    const { before } = await this.#query({ type: 'get', to: this.domain }, xml('ping', { xmlns: 'urn:xmpp:ping' }));
    const outcome = { bounces: [] as Bounce[], late: [] as Bounce[] };
    for (const stanza of before.filter((element) => element.is('message') && element.attrs.type === 'error')) {
      const to = sent.get(stanza.attrs.id);
      const temporary = stanza.getChild('error')?.attrs.type === 'wait';
      outcome[to ? 'bounces' : 'late'].push({ to: to ?? stanza.attrs.from, reason: reasonOf(stanza), temporary });
    }
    return outcome;
  }

  /** Joins a room (XEP-0045), says something, waits until the room repeats that to its occupants, and leaves. */
  async sendToRoom(room: string, nickname: string, content: XmppContent): Promise<Bounce | undefined> {
    const [to, id] = [`${room}/${nickname}`, randomUUID()];
    const isFromRoom = ({ attrs }: Element): boolean => attrs.from?.split('/')[0].toLowerCase() === room.toLowerCase();
    const hasStatus = (stanza: Element, code: string): boolean =>
      stanza
        .getChild('x', `${MUC}#user`)
        ?.getChildren('status')
        .some(({ attrs }) => attrs.code === code) ?? false;
    const until = async (question: Element, isAnswer: (stanza: Element) => boolean): Promise<Element> => {
      let stanza = await this.#ask(question);
      while (!isFromRoom(stanza) || !(stanza.attrs.type === 'error' || isAnswer(stanza))) stanza = await this.#next();
      return stanza;
    };

    const join = xml('presence', { to }, xml('x', { xmlns: MUC }, xml('history', { maxstanzas: '0' })));
    const joined = await until(join, (stanza) => stanza.attrs.type === undefined && hasStatus(stanza, OWN_PRESENCE));
    if (joined.attrs.type === 'error') return { to: room, reason: reasonOf(joined), temporary: true };
    const said = hasStatus(joined, ROOM_CREATED)
      ? undefined
      : await until(
          messageOf({ id, to: room, type: 'groupchat' }, content),
          (stanza) =>
            stanza.attrs.id === id ||
            (stanza.attrs.from === joined.attrs.from && stanza.getChild('body') !== undefined),
        );
    await this.dialogue.write(xml('presence', { to: joined.attrs.from, type: 'unavailable' }).toString());
    if (!said) return { to: room, reason: 'there is no such room', temporary: true };
    // A room mostly refuses the account, as when it lacks a voice, and seldom the one message.
    const isAboutMessage = said.getChild('error')?.attrs.type === 'modify';
    return said.attrs.type === 'error' ? { to: room, reason: reasonOf(said), temporary: !isAboutMessage } : undefined;
  }

  /** Opens the stream, or opens it anew, and resolves with its features. */
  #begin(): Promise<Element> {
    this.#arrived.length = 0;
    this.#parser = new Parser();
    this.#parser.on('element', (element: Element) => this.#arrived.push(element));
    const namespaces = "xmlns='jabber:client' xmlns:stream='http://etherx.jabber.org/streams'";
    return this.#ask(`<?xml version='1.0'?><stream:stream to='${escapeXML(this.domain)}' version='1.0' ${namespaces}>`);
  }

  async #logIn(features: Element, user: string, password: string): Promise<void> {
    const offered = features.getChild('mechanisms')?.getChildren('mechanism') ?? [];
    const [mechanism, start] = [...MECHANISMS].find(([name]) => offered.some((entry) => entry.text() === name)) ?? [];
    if (!start) throw new Unavailable(`${this.domain} offers no login by password on this connection`);
    const exchange = start(user, password);
    let said = await exchange.next();
    for (let name = 'auth'; ; name = 'response') {
      const attributes = { xmlns: `${NS}-sasl`, mechanism: name === 'auth' ? mechanism : undefined };
      const answer = await this.#ask(xml(name, attributes, Buffer.from(said.value ?? '').toString('base64')));
      if (answer.is('failure')) throw new Unavailable(`${this.domain} refused the login: ${reasonOf(answer)}`);
      said = await exchange.next(Buffer.from(answer.text(), 'base64').toString());
      if (answer.is('success')) return;
    }
  }

  /** Resolves with the reply, and with what else came before it. */
  async #query(attributes: Record<string, string>, query: Element): Promise<{ reply: Element; before: Element[] }> {
    const id = randomUUID();
    const before: Element[] = [];
    let reply = await this.#ask(xml('iq', { ...attributes, id }, query));
    for (; reply.attrs.id !== id; reply = await this.#next()) before.push(reply);
    return { reply, before };
  }

  async #ask(question: Element | string): Promise<Element> {
    await this.dialogue.write(question.toString());
    return this.#next();
  }

  async #next(): Promise<Element> {
    for (;;) {
      const element = this.#arrived.shift();
      if (element?.is('error')) throw new Unavailable(`${this.domain} ended the session: ${reasonOf(element)}`);
      if (element) return element;
      const text = this.#decoder.write(await this.dialogue.read());
      try {
        this.#parser.write(text);
      } catch {
        throw new Unavailable(`${this.dialogue.peer} does not speak XMPP: ${excerpt(text)}`);
      }
    }
  }
}

function messageOf(attributes: Record<string, unknown>, { subject, body }: XmppContent): Element {
  return xml('message', attributes, subject && xml('subject', {}, subject), xml('body', {}, body));
}

function reasonOf(element: Element): string {
  const details = (element.getChild('error') ?? element).getChildElements();
  return details.map((detail) => (detail.is('text') ? detail.text() : detail.name)).join(': ');
}

/** Connects to the configured server, else to the first that answers of those in the domain's SRV records. */
async function reach({ sender: { domain }, server, tls }: XmppAccount, lifetime: AbortSignal): Promise<Dialogue> {
  const usual = { host: server?.host ?? domain, port: server?.port ?? (tls ? 5223 : 5222) };
  const service = `_xmpp${tls ? 's' : ''}-client._tcp.${domain}`;
  const records = server || LOOPBACK.test(domain) ? [] : await resolveSrv(service).catch(() => []);
  const listed = records.sort((a, b) => a.priority - b.priority || b.weight - a.weight);
  let failure: unknown;
  for (const endpoint of listed.length > 0 ? listed.map(({ name, port }) => ({ host: name, port })) : [usual]) {
    try {
      return await Dialogue.open(endpoint, lifetime);
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}
