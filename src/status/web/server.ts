import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import http, { type IncomingMessage, type ServerResponse } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import path from 'node:path';
import { describeError } from '../../base/errors.js';
import { packageFile } from '../../base/package.js';
import { sameSecret } from '../../base/same-secret.js';
import type { Observed } from '../observed.js';
import type { Operation } from '../operation.js';
import { problemsOf } from '../snapshot.js';
import { foreignness, isSignedIn, signInCookie } from './guard.js';
import { History } from './history.js';
import { createMetrics } from './metrics.js';
import { streamTail } from './tail.js';

const MAX_BODY_BYTES = 2 ** 20;
const TYPES: Record<string, string> = { '.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript' };
const HEADERS = {
  'content-security-policy':
    "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-store',
};

type Route = (request: IncomingMessage, response: ServerResponse, url: URL) => unknown;

export interface WebServer {
  url: string;
  close(): void;
}

function send(response: ServerResponse, status: number, body: string | Buffer, type = 'text/plain'): void {
  response.writeHead(status, { 'content-type': type.includes('charset') ? type : `${type}; charset=utf-8` }).end(body);
}

function sendFile(response: ServerResponse, status: number, file: string): void {
  send(response, status, readFileSync(file), TYPES[path.extname(file)]);
}

async function readBody(request: IncomingMessage): Promise<string> {
  let body = '';
  for await (const text of request.setEncoding('utf8')) {
    body += text;
    if (body.length > MAX_BODY_BYTES) throw new Error('the request is larger than 1 MiB');
  }
  return body;
}

function pageRoutes(): [string, Route][] {
  const scripts = readdirSync(packageFile('dist/src/status/page')).map((name) => `status/page/${name}`);
  const files = [
    ['/', packageFile('assets/status/index.html')],
    ['/style.css', packageFile('assets/status/style.css')],
    ...[...scripts, 'base/units.js'].map((name) => [`/${name}`, packageFile('dist/src', name)] as const),
  ] as const;
  return files.map(([route, file]) => [`GET ${route}`, (_, response) => sendFile(response, 200, file)]);
}

/** The route to a page that a service shows, such as `GET /readings`. */
function servicePage({ instance, setup }: Observed, route: string): Route | undefined {
  const page = instance.senders.pages.get(route.replace(/^GET /, ''));
  const targets = new Set(setup.targets.all.map(({ id }) => id));
  return page && ((_, response) => send(response, 200, page.render(targets), page.contentType));
}

function operationRoute(perform: Operation): Route {
  return async (request, response) => {
    // No form can send this type, and a script from elsewhere would have to ask first.
    if (!request.headers['content-type']?.startsWith('application/json')) return send(response, 415, 'send JSON\n');
    send(response, 200, JSON.stringify(await perform(JSON.parse(await readBody(request)))), 'application/json');
  };
}

async function signIn(request: IncomingMessage, response: ServerResponse, token: string): Promise<void> {
  const given = new URLSearchParams(await readBody(request)).get('token') ?? '';
  if (sameSecret(given, token)) response.writeHead(303, { location: './', 'set-cookie': signInCookie(token) }).end();
  else response.writeHead(303, { location: './#refused' }).end();
}

/** Serves health, metrics and the status page on `http_listen`. */
export async function serveWeb(
  daemon: Observed,
  { host, port }: { host: string; port: number },
  operations: Record<string, Operation>,
): Promise<WebServer> {
  const scrape = createMetrics(daemon);
  const history = new History(daemon);
  const api = { ...operations, history: async () => history.report() };
  const routes = new Map<string, Route>([
    ...pageRoutes(),
    ...Object.entries(api).map(([name, perform]): [string, Route] => [`POST /api/${name}`, operationRoute(perform)]),
    ['GET /api/tail', (_, response, url) => streamTail(daemon, url.searchParams.get('filter') ?? '', response)],
    ['GET /metrics', (_, response) => scrape().then(({ text, type }) => send(response, 200, text, type))],
  ]);

  async function answer(request: IncomingMessage, response: ServerResponse): Promise<unknown> {
    const url = new URL(request.url ?? '', 'http://daemon');
    const name = `${request.method === 'HEAD' ? 'GET' : request.method} ${url.pathname}`;
    if (name === 'GET /healthz') {
      const problems = problemsOf(daemon);
      return send(response, problems.length > 0 ? 503 : 200, `${problems.join('\n') || 'ok'}\n`);
    }
    // A reload may change the token, but cannot take it away from a server that was started with one.
    const token = daemon.setup.configuration.settings.http_token ?? daemon.settings.http_token;
    const objection = foreignness(request, token);
    if (objection) return send(response, 403, `${objection}\n`);
    if (token && name === 'POST /sign-in') return signIn(request, response, token);
    if (token && !isSignedIn(request, token)) {
      response.setHeader('www-authenticate', 'Bearer');
      if (name === 'GET /') return sendFile(response, 401, packageFile('assets/status/sign-in.html'));
      return send(response, 401, 'this needs the http_token\n');
    }
    const route = routes.get(name) ?? servicePage(daemon, name);
    return route ? route(request, response, url) : send(response, 404, 'not found\n');
  }

  const server = http.createServer((request, response) => {
    response.setHeaders(new Map(Object.entries(HEADERS)));
    answer(request, response).catch((error) => send(response, 400, daemon.mask(describeError(error))));
  });
  const close = (): void => {
    history.close();
    server.close().closeAllConnections();
  };
  await once(server.listen(port, host), 'listening').catch((cause: unknown) => {
    close();
    throw new Error(`http_listen cannot listen on ${host}:${port}`, { cause });
  });
  return { url: `http://${isIPv6(host) ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/`, close };
}
