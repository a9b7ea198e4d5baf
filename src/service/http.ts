import type { IncomingHttpHeaders } from 'node:http';
import { unescape as percentDecode } from 'node:querystring';
import type { Dispatcher } from 'undici';
import { abortable } from '../base/async.js';
import { version } from '../base/package.js';
import { Rejected, Unavailable } from './outcome.js';
import { oneLine, truncate } from './text.js';
import type { TlsOptions } from './tls.js';

const MAX_REDIRECTS = 5;
const KEPT_REPLY_BYTES = 16 * 2 ** 20;
const UNAVAILABLE_STATUSES = new Set([401, 403, 407, 408, 429, 502, 503, 504]);

/** Entries that are undefined or null are left out. */
export type Fields = Record<string, string | number | boolean | null | undefined>;

export interface Upload {
  name: string;
  type: string;
  bytes: Uint8Array;
}

export interface HttpRequest {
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
  /** Return a reply with an error status, for an API whose errors need reading. Throw `statusError` after that. */
  anyStatus?: boolean;
  /** False returns a redirect as the reply. */
  followRedirects?: boolean;
  /** A larger reply is rejected. Without this, its first 16 MiB are kept. */
  maxBytes?: number;
}

export class HttpReply {
  constructor(
    /** The server, without the path, which often holds a token. */
    readonly origin: string,
    readonly status: number,
    private readonly headers: IncomingHttpHeaders,
    readonly bytes: Buffer,
  ) {}

  get ok(): boolean {
    return this.status >= 200 && this.status < 300;
  }

  get text(): string {
    return this.bytes.toString();
  }

  /** Undefined if the body is not JSON. */
  get json(): unknown {
    try {
      return JSON.parse(this.text);
    } catch {
      return undefined;
    }
  }

  header(name: string): string | undefined {
    return this.headers[name]?.toString();
  }
}

/** The outcome that a reply's status stands for. */
export function statusError(reply: HttpReply): Error {
  const detail = truncate(oneLine(reply.text).trim(), 300);
  const message = `${reply.origin} answered ${reply.status}${detail && `: ${detail}`}`;
  if (UNAVAILABLE_STATUSES.has(reply.status)) return new Unavailable(message, { retryAfter: retryAfter(reply) });
  return reply.status < 500 ? new Rejected(message) : new Error(message);
}

function retryAfter(reply: HttpReply): number | undefined {
  const header = reply.header('retry-after') ?? '';
  const wait = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return wait > 0 ? wait : undefined;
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
    let exchange = await prepare(method, url, request);
    for (let redirects = 0; ; redirects++) {
      const reply = await this.#send(exchange, request);
      // "See other" says that the message was taken, whatever is to be seen there.
      if (reply.status === 303 && method !== 'GET') return reply;
      const next = request.followRedirects === false ? undefined : redirected(exchange, reply);
      if (next && redirects < MAX_REDIRECTS) exchange = next;
      else if (reply.ok || request.anyStatus) return reply;
      else throw statusError(reply);
    }
  }

  async close(): Promise<void> {
    await (await this.#dispatcher)?.destroy();
  }

  async #send({ method, url, headers, body }: Exchange, request: HttpRequest): Promise<HttpReply> {
    const { signal, maxBytes } = request;
    const { origin } = url;
    this.#dispatcher ??= createDispatcher(this.tls);
    const dispatcher = await this.#dispatcher;
    const chunks: Buffer[] = [];
    let head: [status: number, headers: IncomingHttpHeaders];
    let bytes = 0;
    let running: Dispatcher.DispatchController | undefined;
    // Replies are small, and collecting one here costs half of what the library's streams do.
    const replied = new Promise<HttpReply>((resolve, reject) => {
      dispatcher.dispatch(
        { origin, path: url.pathname + url.search, method, headers, body },
        {
          onRequestStart(controller) {
            running = controller;
            if (signal.aborted) controller.abort(signal.reason);
          },
          onResponseStart(_, status, replyHeaders) {
            head = [status, replyHeaders];
          },
          onResponseData(controller, chunk) {
            bytes += chunk.length;
            if (bytes <= (maxBytes ?? KEPT_REPLY_BYTES)) chunks.push(chunk);
            else if (maxBytes)
              controller.abort(new Rejected(`the reply from ${origin} is larger than ${maxBytes} bytes`));
          },
          onResponseEnd: () => resolve(new HttpReply(origin, ...head, Buffer.concat(chunks))),
          onResponseError: (_, error) => reject(error),
        },
      );
    });
    return abortable(replied, signal, () => running?.abort(signal.reason));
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

function redirected(exchange: Exchange, reply: HttpReply): Exchange | undefined {
  const location = [301, 302, 303, 307, 308].includes(reply.status) && reply.header('location');
  const url = location ? URL.parse(location, exchange.url.href) : null;
  if (!url || !/^https?:$/.test(url.protocol)) return undefined;
  // Any header may be a credential, so another server gets only those that describe the request.
  const headers = Object.fromEntries(
    Object.entries(exchange.headers).filter(
      ([name]) => url.origin === exchange.url.origin || /^(user-agent|content-type|accept)$/.test(name),
    ),
  );
  // A browser would turn a POST into a bare GET here, which would lose the message.
  return { ...exchange, url, headers };
}
