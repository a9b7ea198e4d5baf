import { expect, it } from 'vitest';
import { collectSecrets } from '../../../src/base/secrets.js';
import http from '../../../targets/web/http.js';
import { freePort } from '../../support/processes.js';
import { startRecorder } from '../../support/recorder.js';
import { openService, type Sample } from '../../support/service.js';

const payload = '{"name":"Zoë & \\"Al\\"","n":7,"big":12345678901234567890,"whole":21.0,"tags":["a"],"none":null}';
const name = 'Zoë & "Al"';

async function request(address: (url: string) => unknown, sample: Sample = {}) {
  const api = await startRecorder();
  await openService(http, { address: address(api.url) }).send({ payload, ...sample });
  expect(api.requests).toHaveLength(1);
  return api.requests[0];
}

it('adds parameters to the query of a GET, with Basic authentication and no body', async () => {
  const params = { q: '{name}', n: '@n', lost: '@absent', opt: '?absent', nil: '?none', five: 5, at: '@@bob' };
  const seen = await request((url) => ['get', `${url}/a?x=1`, params, ['jane', 'secret']]);
  expect(seen).toMatchObject({ method: 'GET', text: '', headers: { authorization: 'Basic amFuZTpzZWNyZXQ=' } });
  expect(seen.query).toEqual({ x: '1', q: name, n: '7', lost: 'NOP', five: '5', at: '@bob' });
});

it('posts a form unless the fifth entry is true', async () => {
  expect((await request((url) => ['post', url, { who: '{name}' }, null, false])).form).toEqual({ who: name });
});

it('keeps types and digits in JSON', async () => {
  const seen = await request((url) => ['post', url, ['big', '@whole', '?tags', '?absent', 'none'], null, true]);
  expect(seen.text).toBe('{"big":12345678901234567890,"whole":21.0,"tags":["a"],"none":null}');
  expect(seen.headers['content-type']).toBe('application/json');
});

it('posts the message, or bytes as they came', async () => {
  expect((await request((url) => ['POST', url], { format: 'Hello {name}' })).text).toBe(`Hello ${name}`);
  expect((await request((url) => ['post', url, null, null, true])).text).toBe(payload);
  const bytes = Buffer.from([0xff, 0xd8, 0]);
  expect((await request((url) => ({ url }), { payload: bytes })).bytes).toEqual(bytes);
});

it('posts the payload as JSON when the format gives prose', async () => {
  expect((await request((url) => ['post', url, null, null, true], { format: 'Hello {name}' })).text).toBe(payload);
});

it('keeps data from adding members to a format that is JSON or a form', async () => {
  const format = '{{"text": "hi {name}", "n": {n}, "who": {name}}}';
  const seen = await request((url) => ['post', url, null, null, true], { format });
  expect(seen.json).toEqual({ text: `hi ${name}`, n: 7, who: name });
  expect((await request((url) => ['post', url], { format: 'a={name}&b={n}' })).form).toEqual({ a: name, b: '7' });
});

it('writes booleans, null and lists as JSON outside quotes', async () => {
  const sample = {
    payload: '{"a":false,"b":null,"c":["x"],"d":"True"}',
    format: '{{"v": [{a}, {b}, {c}, {d}, "{a}"]}}',
  };
  const seen = await request((url) => ['post', url, null, null, true], sample);
  expect(seen.json).toEqual({ v: [false, null, ['x'], 'True', 'False'] });
});

it('takes a dictionary with a method, headers, a query and nested JSON', async () => {
  const json = { text: '{title}: {message}', deep: [{ n: '@n' }, '?absent', null, true] };
  const headers = { 'X-Who': '{name}' };
  const sample = { title: 'Hall', format: 'on' };
  const seen = await request((url) => ({ method: 'put', url, headers, params: ['n'], json }), sample);
  expect(seen).toMatchObject({ method: 'PUT', query: { n: '7' } });
  expect(seen.json).toEqual({ text: 'Hall: on', deep: [{ n: 7 }, null, true] });
  expect(Buffer.from(`${seen.headers['x-who']}`, 'latin1').toString()).toBe(name);
});

it('escapes a body to suit its type', async () => {
  const seen = await request((url) => ({ url, headers: { 'Content-Type': 'text/xml' }, body: '<a>{name}</a>' }));
  expect(seen).toMatchObject({ text: '<a>Zoë &amp; &quot;Al&quot;</a>', headers: { 'content-type': 'text/xml' } });
});

it('keeps data in its place in the URL', async () => {
  const seen = await request((url) => ['get', `${url}/{a}?b={a}&on=1`], { payload: '{"a":"x?y&on=0#z"}' });
  expect(seen).toMatchObject({ path: '/x%3Fy%26on%3D0%23z', query: { b: 'x?y&on=0#z', on: '1' } });
});

it('rejects what it cannot fill or escape, and sends nothing', async () => {
  const { url, requests } = await startRecorder();
  const addresses = [
    { url: `${url}/{absent}` },
    { url, params: { a: '{absent}' } },
    { url, body: '{absent}' },
    { url, headers: { a: '{line}' } },
  ];
  for (const address of addresses) {
    expect(await openService(http, { address }).outcome('{"line":"a\\r\\nb: c"}')).toMatch(/^rejected/);
  }
  expect(requests).toEqual([]);
});

it.each([
  [['get', 'example.org'], /http:\/\//],
  [['get', 'http://example.org', 'a=1'], /dictionary/],
  [['get', 'http://example.org', { a: '{' }], /placeholder/],
  [{ url: 'http://example.org', json: {}, body: 'x' }, /both/],
])('refuses the address %j', (address, problem) => {
  expect(() => http.address.parse(address)).toThrow(problem);
});

it('has credentials masked', () => {
  const secrets = new Set<string>();
  const url = 'http://example.org/?api_key=one&room=hall';
  const address = { url, headers: { Authorization: 'Bearer two' }, params: { token: 'three' }, auth: ['u', 'four'] };
  collectSecrets(secrets, () => http.address.parse(address));
  expect([...secrets].sort()).toEqual(['four', 'one', 'three', 'two']);
});

it('waits for a server that is written out, but not for one that the data names', async () => {
  const port = await freePort();
  const { at, outcome } = openService(http, { address: ['post', `http://127.0.0.1:${port}/{payload}`] });
  expect(await outcome()).toMatch(/^unavailable/);
  expect(await at(['post', 'http://127.0.0.1:{payload}/']).outcome(String(port))).toMatch(/^failed: .*ECONNREFUSED/);
});

it('quotes no URL that it cannot fill', async () => {
  const { outcome } = openService(http, { address: ['post', 'http://127.0.0.1:1/hooks/SeCret/{absent}'] });
  expect(await outcome()).toMatch(/^rejected: (?!.*SeCret).*absent/);
});
