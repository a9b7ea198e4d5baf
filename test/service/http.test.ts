import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { WEBHOOK } from '../../src/service/answers.js';
import { HttpClient } from '../../src/service/http.js';
import { classify } from '../../src/service/outcome.js';
import { tlsOptions } from '../../src/service/tls.js';
import { makeCertificate, OPENSSL } from '../support/certificates.js';
import { describeWith, freePort, tempFolder } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';
import { startTcpServer } from '../support/tcp.js';

const { signal } = new AbortController();
const PROVIDER = { success: /sent/, unavailable: /quota/ };

function client(options = {}) {
  const web = new HttpClient(tlsOptions(options));
  onTestFinished(() => web.close());
  return web;
}

it.each([
  ['unavailable', [401, 402, 408, 429, 502, 503, 504, 521, 530]],
  ['failed', [403, 404, 500, 501]],
  ['rejected', [400, 413, 422]],
])('takes as %s: %j', async (outcome, statuses) => {
  const { url } = await startRecorder(({ path }) => ({ status: Number(path.slice(1)) }));
  const web = client();
  for (const status of statuses) expect(await web.get(`${url}/${status}`, { signal }).catch(classify)).toBe(outcome);
});

it('passes on Retry-After and the reply, but not the path', async () => {
  const { url } = await startRecorder(() => ({ status: 429, headers: { 'retry-after': '7' }, body: 'slow\ndown' }));
  const error = await client()
    .get(`${url}/token`, { signal })
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ retryAfter: 7000, message: `${url} answered 429: slow down` });
  expect(
    await client()
      .get(`http://127.0.0.1:${await freePort()}`, { signal })
      .catch(classify),
  ).toBe('unavailable');
});

it('follows a redirect with the body, and gives another server no credentials', async () => {
  const other = await startRecorder();
  const first = await startRecorder(() => ({ status: 301, headers: { location: `${other.url}/moved` } }));
  await client().post(first.url.replace('//', '//me:p%40ss@'), { json: [1], headers: { 'x-key': 'k' }, signal });
  expect(first.requests[0]?.headers).toMatchObject({ authorization: `Basic ${btoa('me:p@ss')}`, 'x-key': 'k' });
  expect(other.requests).toMatchObject([{ method: 'POST', path: '/moved', json: [1] }]);
  expect(Object.keys(other.requests[0]?.headers ?? {}).join()).not.toMatch(/authorization|x-key/);
});

it.each([302, 303])('takes %i for the end of a POST to a webhook, and for no success of a provider', async (status) => {
  const { url, requests } = await startRecorder(() => ({ status, headers: { location: '/result?key=k3y' } }));
  await client().post(url, { body: 'x', signal });
  const error = await client()
    .post(url, { body: 'x', answers: PROVIDER, signal })
    .catch((thrown) => thrown);
  expect([classify(error), error.message]).toEqual([
    'unavailable',
    `${url} answered ${status} with a redirect to a page of ${url}`,
  ]);
  expect(requests).toHaveLength(2);
});

it('follows a provider that has moved with a 302', async () => {
  const moved = { status: 302, headers: { location: '/new/push' } };
  const { url, requests } = await startRecorder(({ path }) => (path === '/push' ? moved : { body: 'sent' }));
  await client().post(`${url}/push`, { body: 'x', answers: PROVIDER, signal });
  expect(requests[1]).toMatchObject({ method: 'POST', text: 'x' });
});

it.each([
  [200, 'sent', 'delivered', 'delivered'],
  [200, 'what?', 'failed', 'delivered'],
  [200, '<!-- sent --><html>', 'unavailable', 'delivered'],
  [200, 'quota', 'unavailable', 'delivered'],
  [400, 'quota', 'unavailable', 'rejected'],
  [400, '<html>quota', 'failed', 'rejected'],
  [413, '<html>', 'rejected', 'rejected'],
  [404, '', 'unavailable', 'unavailable'],
  [500, '', 'unavailable', 'failed'],
])('takes %i %j from a provider as %s, and from a webhook as %s', async (status, body, ...expected) => {
  const { url } = await startRecorder(() => ({ status, body }));
  const outcomes = [PROVIDER, WEBHOOK].map((answers) =>
    client()
      .post(url, { answers, signal })
      .then(() => 'delivered', classify),
  );
  expect(await Promise.all(outcomes)).toEqual(expected);
});

it.each([403, 404])('fails on %i for an address from the data', async (status) => {
  const { url } = await startRecorder(() => ({ status }));
  expect(await client().post(url, { answers: WEBHOOK, fromData: true, signal }).catch(classify)).toBe('failed');
});

it.each(['write', 'end'])('takes a reply that stalls or breaks off (%s) after its sign of success', async (how) => {
  const begun = 'HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nsent';
  const { port } = await startTcpServer((socket) => socket.once('data', () => socket[how](begun)));
  const replies = [PROVIDER, WEBHOOK].map((answers) => client().post(`http://127.0.0.1:${port}`, { answers, signal }));
  expect(await Promise.all(replies)).toMatchObject([{ text: 'sent' }, { text: 'sent' }]);
});

it('takes no half of a download, nor a reply that breaks off before its sign', async () => {
  const { port } = await startTcpServer((socket) =>
    socket.once('data', () => socket.end('HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\nse')),
  );
  const url = `http://127.0.0.1:${port}`;
  expect(await client().get(url, { signal }).catch(classify)).toBe('unavailable');
  expect(await client().post(url, { answers: PROVIDER, signal }).catch(classify)).toBe('unavailable');
});

it.each(['ERR_SSL_SSLV3_ALERT_HANDSHAKE_FAILURE', 'ERR_SSL_SSL/TLS_ALERT_HANDSHAKE_FAILURE'])(
  'waits after %s',
  (code) => {
    expect(classify(Object.assign(new Error('refused'), { code }))).toBe('unavailable');
  },
);

it('rejects a line break in a header, and a reply over the limit', async () => {
  const { url, requests } = await startRecorder(() => ({ body: 'x'.repeat(100) }));
  expect(
    await client()
      .get(url, { headers: { title: 'a\r\nb: c' }, signal })
      .catch(classify),
  ).toBe('rejected');
  expect(requests).toEqual([]);
  await expect(client().get(url, { maxBytes: 99, signal })).rejects.toThrow('larger than 99 bytes');
});

it('gives up when the signal aborts', async () => {
  const controller = new AbortController();
  const { url } = await startRecorder(() => new Promise(() => controller.abort(new Error('enough'))));
  await expect(client().get(url, { signal: controller.signal })).rejects.toThrow('enough');
});

describeWith(OPENSSL, 'over TLS', () => {
  it('checks the certificate unless told not to', async () => {
    const certificate = makeCertificate(tempFolder());
    const { url } = await startRecorder(undefined, certificate);
    expect(await client().get(url, { signal }).catch(classify)).toBe('unavailable');
    for (const options of [{ ca_certs: certificate.cert }, { tls_insecure: true }]) {
      expect((await client(options).get(url, { signal })).status).toBe(200);
    }
  });

  it.each([301, 302])('keeps the credentials through a %i from http to https on the same host', async (status) => {
    const certificate = makeCertificate(tempFolder());
    const secure = await startRecorder(undefined, certificate);
    const plain = await startRecorder(() => ({ status, headers: { location: `${secure.url}/hook` } }));
    await client({ ca_certs: certificate.cert }).post(`${plain.url}/hook`, { bearer: 't0ken', body: 'x', signal });
    expect(secure.requests).toMatchObject([{ text: 'x', headers: { authorization: 'Bearer t0ken' } }]);
  });

  it('goes through HTTPS_PROXY', async () => {
    const certificate = makeCertificate(tempFolder());
    const { url, port } = await startRecorder(undefined, certificate);
    const tunnels: unknown[] = [];
    const proxy = http.createServer().on('connect', (request, socket) => {
      tunnels.push(request.url);
      socket.on('error', () => {}).write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(net.connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void (proxy.close() && vi.unstubAllEnvs()));
    for (const name of ['https_proxy', 'no_proxy', 'NO_PROXY']) vi.stubEnv(name, undefined);
    vi.stubEnv('HTTPS_PROXY', `http://127.0.0.1:${(proxy.address() as net.AddressInfo).port}`);
    await client({ ca_certs: certificate.cert }).get(url, { signal });
    expect(tunnels).toEqual([`127.0.0.1:${port}`]);
  });
});
