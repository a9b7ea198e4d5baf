import { createDecipheriv } from 'node:crypto';
import { expect, it } from 'vitest';
import { requestsOf, urlProblem } from '../../support/urls.js';

it('pushes to each device', async () => {
  const requests = await requestsOf(
    'barks://bark.example/One/Two?sound=alarm&level=t&group=home&click=https://a.example/&call=yes&badge=2',
  );
  const content = {
    title: 'Title',
    body: 'Body',
    sound: 'alarm.caf',
    level: 'timeSensitive',
    group: 'home',
    url: 'https://a.example/',
    call: 1,
    badge: 2,
  };
  expect(requests[0]).toMatchObject({ origin: 'https://bark.example', path: '/push' });
  expect(requests.map(({ json }) => json)).toEqual([
    { device_key: 'One', ...content },
    { device_key: 'Two', ...content },
  ]);
});

it("takes Shoutrrr's spelling, and the rule's priority and image", async () => {
  expect(
    await requestsOf('bark://:One@bark.example/sub', { priority: 2, image: 'https://a.example/i.png' }),
  ).toMatchObject([
    {
      origin: 'https://bark.example',
      path: '/sub/push',
      json: { device_key: 'One', level: 'critical', icon: 'https://a.example/i.png' },
    },
  ]);
});

it('encrypts all but the device key', async () => {
  const key = '0123456789abcdef';
  const [{ json }] = await requestsOf(`bark://bark.example/One?key=${key}`);
  expect(Object.keys(json)).toEqual(['device_key', 'ciphertext', 'iv']);
  const sealed = Buffer.from(json.ciphertext, 'base64');
  const aes = createDecipheriv('aes-128-gcm', key, json.iv).setAuthTag(sealed.subarray(-16));
  expect(JSON.parse(`${aes.update(sealed.subarray(0, -16))}${aes.final()}`)).toEqual({ title: 'Title', body: 'Body' });
  expect(await urlProblem('bark://bark.example/One?key=short')).toContain('16, 24 or 32');
});
