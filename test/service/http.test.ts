import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { HttpClient } from '../../src/service/http.js';
import { classify } from '../../src/service/outcome.js';
import { tlsOptions } from '../../src/service/tls.js';
import { makeCertificate, OPENSSL } from '../support/certificates.js';
import { describeWith, freePort, tempFolder } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

const { signal } = new AbortController();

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

it('takes "see other" for the end of a POST', async () => {
  const { url, requests } = await startRecorder(() => ({ status: 303, headers: { location: '/result' } }));
  await client().post(url, { body: 'x', signal });
  expect(requests).toHaveLength(1);
});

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
