import { createDecipheriv, createHmac } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import { expect, it, onTestFinished, vi } from 'vitest';
import pushover from '../../../targets/push/pushover.js';
import { type Answer, startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf, SNAPSHOT } from '../../support/urls.js';

const accepted = () => ({ json: { status: 1 } });

async function open(address: unknown, options = {}, answer: () => Answer = accepted) {
  const { url, requests } = await startRecorder(answer);
  return { ...openService(pushover, { options: { base_url: url, ...options }, address }), requests };
}

it('posts a form, within the limits and with the devices under the name that the API knows', async () => {
  const phone = await open(['user', 'app', null, 'a,b'], { api_retry: 5, api_expire: 99_999 });
  await phone.send({ payload: 'x'.repeat(2000), title: 'Door', priority: 2 });
  expect(phone.requests[0].path).toBe('/1/messages.json');
  expect(phone.requests[0].form).toEqual({
    ...{ user: 'user', token: 'app', device: 'a,b', title: 'Door', message: `${'x'.repeat(1023)}…` },
    ...{ priority: '2', retry: '30', expire: '10800' },
  });
});

it('takes keys from the environment, and settings and an image from the data', async () => {
  vi.stubEnv('PUSHOVER_USER', 'user ').stubEnv('PUSHOVER_TOKEN', 'app').stubEnv('PUSHOVER_API_EXPIRE', '77');
  onTestFinished(() => void vi.unstubAllEnvs());
  const phone = await open([null, null]);
  await phone.send(
    JSON.stringify({ message: 'Hi', html: 1, url: 'u', retry: '90', imagebase64: SNAPSHOT.toString('base64') }),
  );
  expect(phone.requests[0].form).toMatchObject({
    ...{ user: 'user', token: 'app', message: 'Hi', html: '1', url: 'u', retry: '90', expire: '77' },
    attachment: { name: 'image.jpg', type: 'image/jpeg', bytes: SNAPSHOT },
  });
});

it.each([
  [{ status: 400, json: { status: 0, token: 'invalid', errors: ['bad token'] } }, /^unavailable: .*bad token/],
  [{ status: 400, json: { status: 0, errors: ['too long'] } }, /^rejected: .*too long/],
  [{ status: 429 }, /^unavailable/],
  [{ body: 'Welcome to the hotel' }, /^failed/],
])('reads the answer %j', async (answer, outcome) => {
  expect(await (await open(['user', 'app'], {}, () => answer)).outcome()).toMatch(outcome);
});

it('probes the keys', async () => {
  const phone = await open(['user', 'app']);
  await phone.probe();
  expect(phone.requests).toMatchObject([{ path: '/1/users/validate.json', form: { user: 'user', token: 'app' } }]);
});

it.each([
  ['pover://uSer@aPp', { device: 'ALL_DEVICES', sound: 'pushover', priority: '0' }],
  [
    'pover://uSer@aPp/a/b?priority=emergency&sound=siren',
    { device: 'a,b', sound: 'siren', priority: '2', retry: '900' },
  ],
  ['pover://uSer/aPp/a', { device: 'a' }],
  ['pushover://shoutrrr:aPp@uSer/?devices=a,b&priority=1', { device: 'a,b', priority: '1' }],
])('sends to %s', async (url, form) => {
  expect(await requestsOf(url, { payload: '{"message": "not this"}', body: 'Body' }, accepted)).toMatchObject([
    {
      origin: 'https://api.pushover.net',
      form: { user: 'uSer', token: 'aPp', title: 'Title', message: 'Body', ...form },
    },
  ]);
});

it('sends to a group by its own key', async () => {
  const requests = await requestsOf('pover://uSer@aPp/phone/#gRoup', {}, accepted);
  expect(requests.map(({ form }) => [form?.user, form?.device])).toEqual([
    ['uSer', 'phone'],
    ['gRoup', undefined],
  ]);
});

it('starts no emergency for a severity alone', async () => {
  const phone = await open(['user', 'app']);
  await phone.send({ severity: 'failure' }, { severity: 'failure', priority: 2 });
  expect(phone.requests.map(({ form }) => form?.priority)).toEqual(['1', '2']);
});

it('encrypts the texts with a key, unless that is turned off', async () => {
  const key = Buffer.alloc(32, 7);
  const url = `pover://user@token?key=${key.toString('hex')}&url=https://cam/1`;
  const [{ form }] = await requestsOf(url);
  const open = (field: string) => {
    const bytes = Buffer.from(field, 'base64');
    expect(createHmac('sha256', key).update(bytes.subarray(0, -32)).digest()).toEqual(bytes.subarray(-32));
    const cipher = createDecipheriv('aes-256-cbc', key, bytes.subarray(0, 16));
    return `${gunzipSync(Buffer.concat([cipher.update(bytes.subarray(16, -32)), cipher.final()]))}`;
  };
  expect([form.encrypted, ...[form.title, form.message, form.url].map(open)]).toEqual([
    '1',
    'Title',
    'Body',
    'https://cam/1',
  ]);
  expect(await requestsOf(`${url}&e2ee=no`)).toMatchObject([{ form: { message: 'Body' } }]);
});
