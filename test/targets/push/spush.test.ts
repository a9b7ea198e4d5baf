import { createDecipheriv, createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { outcomeAt, requestsOf } from '../../support/urls.js';

it('pushes a message with its event', async () => {
  expect(await requestsOf('spush://KeY?event=alarm')).toMatchObject([
    {
      origin: 'https://api.simplepush.io',
      path: '/send',
      form: { key: 'KeY', title: 'Title', msg: 'Body', event: 'alarm' },
    },
  ]);
});

it('encrypts with password and salt', async () => {
  const [{ form }] = await requestsOf('spush://salt:pass@KeY', 'Küche');
  const key = createHash('sha1').update('passsalt').digest().subarray(0, 16);
  const open = (sealed: string) => {
    const cipher = createDecipheriv('aes-128-cbc', key, Buffer.from(form.iv, 'hex'));
    return `${Buffer.concat([cipher.update(sealed, 'base64url'), cipher.final()])}`;
  };
  expect([form.encrypted, open(form.title), open(form.msg)]).toEqual(['true', 'Title', 'Küche']);
});

it.each([[200, { status: 'BadRequest' }, 'failed']])('takes %i %j as %s', async (status, json, outcome) => {
  expect(await outcomeAt('spush://KeY', { status, json })).toBe(outcome);
});
