import type { IncomingHttpHeaders } from 'node:http';
import { unescape as percentDecode } from 'node:querystring';
import type { Dispatcher } from 'undici';
import { abortable } from '../base/async.js';
import { version } from '../base/package.js';
import { type Expectation, expectSuccess, isSuccess } from './answers.js';
import { HttpReply } from './http-reply.js';
import { Rejected } from './outcome.js';
import type { TlsOptions } from './tls.js';

const MAX_REDIRECTS = 5;
const KEPT_REPLY_BYTES = 16 * 2 ** 20;
/** How long the end of a reply is waited for, once its beginning shows success. */
const BODY_GRACE_MS = 1000;

/** Entries that are undefined or null are left out. */
export type Fields = Record<string, string | number | boolean | null | undefined>;

export interface Upload {
  name: string;
  type: string;
  bytes: Uint8Array;
}

export interface HttpRequest extends Expectation {
  signal: AbortSignal;
  query?: Fields | undefined;
  headers?: Fields | undefined;
  /** Basic authentication. A `user:password@` in the URL does the same. */
  auth?: { user: string; password?: string | undefined } | undefined;
  bearer?: string | undefined;
  json?: unknown;
  form?: Fields | undefined;
  /** With these, `form` goes as multipart. */
  files?: Record<string, Upload> | undefined;
  body?: string | Uint8Array | undefined;
  /** Return any reply, for a service that acts on an error itself. Pass it to `expectSuccess` after that. */
  anyStatus?: boolean;
  /** False returns a redirect as the reply. */
  followRedirects?: boolean;
  /** A larger reply is rejected. Without this, its first 16 MiB are kept. */
  maxBytes?: number;
}

interface Exchange {
  method: string;
  url: URL;
  headers: Record<string, string>;
  body: string | Uint8Array | undefined;
}

/** The HTTP client of one service section. The library behind it loads with the first request. */
export class HttpClient {
  #dispatcher: Promise<Dispatcher> | undefined;

  constructor(private readonly tls: TlsOptions & { allowH2?: boolean }) {}

  get(url: string, request: HttpRequest): Promise<HttpReply> {
    return this.request('GET', url, request);
  }

  post(url: string, request: HttpRequest): Promise<HttpReply> {
    return this.request('POST', url, request);
  }

  async request(method: string, url: string, request: HttpRequest): Promise<HttpReply> {
    const isProvider = request.answers?.success !== undefined;
    let exchange = await prepare(method, url, request);
    for (let redirects = 0; ; redirects++) {
      const reply = await this.#send(exchange, request);
      const next = request.followRedirects === false ? undefined : redirected(exchange, reply, isProvider);
      if (next && redirects < MAX_REDIRECTS) exchange = next;
      // A plain webhook that points to a page has acted, whatever is to be seen there.
      else if (request.anyStatus || (!isProvider && !next && pointsToPage(exchange, reply))) return reply;
      else return expectSuccess(reply, request);
    }
  }

  async close(): Promise<void> {
    await (await this.#dispatcher)?.destroy();
  }

  async #send({ method, url, headers, body }: Exchange, request: HttpRequest): Promise<HttpReply> {
    const { signal, maxBytes, answers } = request;
    const { origin } = url;
    this.#dispatcher ??= createDispatcher(this.tls);
    const dispatcher = await this.#dispatcher;
    const chunks: Buffer[] = [];
    let head: [status: number, headers: IncomingHttpHeaders] = [0, {}];
    let bytes = 0;
    let running: Dispatcher.DispatchController | undefined;
    let grace: NodeJS.Timeout | undefined;
    const soFar = (): HttpReply => new HttpReply(origin, ...head, Buffer.concat(chunks));
    // Replies are small, and collecting one here costs half of what the library's streams do.
    const replied = new Promise<HttpReply>((resolve, reject) => {
      dispatcher.dispatch(
        { origin, path: url.pathname + url.search, method, headers, body },
        {
          onRequestStart(controller) {
            running = controller;
            if (signal.aborted) controller.abort(signal.reason);
          },
          onResponseStart(controller, status, replyHeaders) {
            head = [status, replyHeaders];
            if (!answers) return;
            grace ??= setInterval(() => {
              if (isSuccess(soFar(), answers)) controller.abort(new Error('the reply does not end'));
            }, BODY_GRACE_MS);
          },
          onResponseData(controller, chunk) {
            bytes += chunk.length;
            if (bytes <= (maxBytes ?? KEPT_REPLY_BYTES)) chunks.push(chunk);
            else if (maxBytes)
              controller.abort(new Rejected(`the reply from ${origin} is larger than ${maxBytes} bytes`));
          },
          onResponseEnd: () => resolve(soFar()),
          onResponseError: (_, error) => reject(error),
        },
      );
    });
    try {
      return await abortable(replied, signal, () => running?.abort(signal.reason));
    } catch (error) {
      // A reply that breaks off after its sign of success must not repeat the message. A download needs its end.
      const isDownload = !answers && method === 'GET';
      if (isDownload || error instanceof Rejected || !isSuccess(soFar(), answers)) throw error;
      return soFar();
    } finally {
      clearInterval(grace);
    }
  }
}

async function createDispatcher({ allowH2 = false, ...tls }: TlsOptions & { allowH2?: boolean }): Promise<Dispatcher> {
  const { EnvHttpProxyAgent } = await import('undici');
  // The signal of each send is the only deadline.
  return new EnvHttpProxyAgent({
    allowH2,
    connect: tls,
    requestTls: { ...tls, allowH2 },
    headersTimeout: 0,
    bodyTimeout: 0,
  });
}

function present(fields: Fields = {}): [string, string][] {
  return Object.entries(fields).flatMap(([name, value]) =>
    value === undefined || value === null ? [] : [[name, String(value)]],
  );
}

async function prepare(method: string, address: string, request: HttpRequest): Promise<Exchange> {
  const url = URL.parse(address);
  if (!url || !/^https?:$/.test(url.protocol)) throw new Rejected('the address is not an http:// or https:// URL');
  if (request.query) {
    url.search = [url.search, String(new URLSearchParams(present(request.query)))].filter(Boolean).join('&');
  }
  const { body, type } = await encodeBody(request);
  const headers: Record<string, string> = { 'user-agent': `mqttwarn/${version}` };
  const authorization = authorize(url, request);
  if (authorization) headers.authorization = authorization;
  if (type) headers['content-type'] = type;
  for (const [name, value] of present(request.headers)) {
    if (/[^\t\x20-\x7e\x80-\xff]/.test(value)) throw new Rejected(`the header ${name} cannot hold this text`);
    headers[name.toLowerCase()] = value;
  }
  return { method, url, headers, body };
}

function authorize(url: URL, { auth, bearer }: HttpRequest): string | undefined {
  if (bearer) return `Bearer ${bearer}`;
  if (!auth && !url.username && !url.password) return undefined;
  const credentials = auth ? `${auth.user}:${auth.password ?? ''}` : percentDecode(`${url.username}:${url.password}`);
  return `Basic ${Buffer.from(credentials).toString('base64')}`;
}

async function encodeBody({
  json,
  form,
  files,
  body,
}: HttpRequest): Promise<Pick<Exchange, 'body'> & { type?: string }> {
  if (json !== undefined) return { body: JSON.stringify(json), type: 'application/json' };
  if (files) {
    const parts = new FormData();
    for (const [name, value] of present(form)) parts.append(name, value);
    for (const [field, { name, type, bytes }] of Object.entries(files)) {
      parts.append(field, new Blob([new Uint8Array(bytes)], { type }), name);
    }
    const encoded = new Response(parts);
    return { type: encoded.headers.get('content-type') ?? '', body: Buffer.from(await encoded.arrayBuffer()) };
  }
  if (form) return { body: String(new URLSearchParams(present(form))), type: 'application/x-www-form-urlencoded' };
  return { body };
}

/** Whether only the scheme changes, from http to https, and with it the port. */
function isUpgrade(from: URL, to: URL): boolean {
  return from.protocol === 'http:' && to.protocol === 'https:' && from.hostname === to.hostname;
}

/** The request to make next, if the reply says that the endpoint has moved. */
function redirected(exchange: Exchange, reply: HttpReply, isProvider: boolean): Exchange | undefined {
  const location = [301, 302, 303, 307, 308].includes(reply.status) && reply.header('location');
  const url = location ? URL.parse(location, exchange.url.href) : null;
  if (!url || !/^https?:$/.test(url.protocol)) return undefined;
  if (pointsToPage(exchange, reply)) {
    // Some proxies announce a move with a 302 too. The path that it keeps tells it from a result or a login page.
    const keepsPath = (url.pathname + url.search).endsWith(exchange.url.pathname + exchange.url.search);
    const hasMoved = isProvider ? url.href !== exchange.url.href : isUpgrade(exchange.url, url);
    if (reply.status === 303 || !keepsPath || !hasMoved) return undefined;
  }
  // Any header may be a credential, so another server gets only those that describe the request.
  const isSameServer = url.origin === exchange.url.origin || isUpgrade(exchange.url, url);
  const headers = Object.fromEntries(
    Object.entries(exchange.headers).filter(
      ([name]) => isSameServer || /^(user-agent|content-type|accept)$/.test(name),
    ),
  );
  // A browser would turn a POST into a bare GET here, which would lose the message.
  return { ...exchange, url, headers };
}

/** Whether the reply is a redirect that a browser would follow with a GET in place of the request's own method. */
function pointsToPage({ method }: Exchange, { status }: HttpReply): boolean {
  return (status === 302 || status === 303) && method !== 'GET' && method !== 'HEAD';
}
