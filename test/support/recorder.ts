import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export interface Recorded {
  method: string;
  path: string;
  query: Record<string, string>;
  headers: http.IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
  json?: unknown;
  /** A URL-encoded or multipart form. */
  form?: Record<string, string | { name: string; type: string; bytes: Buffer }>;
}

export interface Answer {
  status?: number;
  headers?: Record<string, string>;
  json?: unknown;
  body?: string | Buffer;
}

async function record(request: http.IncomingMessage): Promise<Recorded> {
  const { method = '', headers } = request;
  const url = new URL(`http://recorder${request.url}`);
  const bytes = await buffer(request);
  const query = Object.fromEntries(url.searchParams);
  const seen: Recorded = { method, path: url.pathname, query, headers, bytes, text: `${bytes}` };
  const type = headers['content-type'] ?? '';
  const body = new Response(bytes, { headers: { 'content-type': type } });
  if (type.includes('json')) seen.json = await body.json().catch(() => undefined);
  else if (type.includes('form')) {
    seen.form = {};
    for (const [name, part] of await body.formData()) {
      seen.form[name] =
        typeof part === 'string'
          ? part
          : { name: part.name, type: part.type, bytes: Buffer.from(await part.arrayBuffer()) };
    }
  }
  return seen;
}

/** A web server for the current test. It keeps every request, and replies as `answer` says: by default 200. */
export async function startRecorder(
  answer: (request: Recorded) => Answer | undefined | Promise<Answer | undefined> = () => undefined,
  certificate?: { cert: string; key: string },
) {
  const requests: Recorded[] = [];
  const server = certificate
    ? https.createServer({ cert: fs.readFileSync(certificate.cert), key: fs.readFileSync(certificate.key) })
    : http.createServer();
  server.on('request', async (request, response) => {
    const seen = await record(request).catch(() => undefined);
    if (!seen) return;
    requests.push(seen);
    const { status = 200, headers, json = {}, body } = (await answer(seen)) ?? {};
    const type = body === undefined ? 'application/json' : 'text/plain';
    response.writeHead(status, { 'content-type': type, ...headers }).end(body ?? JSON.stringify(json));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const { port } = server.address() as AddressInfo;
  return { port, url: `${certificate ? 'https' : 'http'}://127.0.0.1:${port}`, requests, server };
}
