import { expect, it } from 'vitest';
import thingspeak from '../../../targets/databases/thingspeak.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

it('fills fields from data keys, and rejects a message that lacks one', async () => {
  const requests = await divertRequests(asProvider('thingspeak'));
  const channel = openService(thingspeak, { address: ['KEY', ['temp', 'air[hum]']] });
  await channel.send({ payload: '{"temp": 21.0, "air": {"hum": 77}}', time: 1_700_000_000_000 });
  expect(await channel.outcome('{"temp": 1}')).toMatch(/^rejected/);
  expect(requests).toMatchObject([{ origin: 'https://api.thingspeak.com', path: '/update' }]);
  expect(requests[0]?.form).toEqual({
    api_key: 'KEY',
    field1: '21.0',
    field2: '77',
    created_at: '2023-11-14T22:13:20.000Z',
  });
});

it('holds values for their own channel until an update is taken', async () => {
  const replies = ['1', '0', '2', '3'];
  const requests = await divertRequests(() => ({ body: replies.shift() }));
  const { at, send } = openService(thingspeak, { address: ['A', 'field1', 'true'] });
  await send('held');
  await at(['B', 'field2']).send('other');
  const last = at(['A', 'field2']);
  expect(await last.outcome('x')).toMatch(/^unavailable: .*too soon/);
  await last.send('x', 'y');
  expect(requests.map(({ form }) => form)).toEqual([
    { api_key: 'B', field2: 'other' },
    { api_key: 'A', field1: 'held', field2: 'x' },
    { api_key: 'A', field1: 'held', field2: 'x' },
    { api_key: 'A', field2: 'y' },
  ]);
});

it('refuses a field that channels do not have', () => {
  expect(() => thingspeak.address.parse(['KEY', 'field9'])).toThrow(/field1 to field8/);
});

it('gets past a time that the channel already has', async () => {
  await divertRequests(({ form }) => ({ body: form?.created_at ? '0' : '7' }));
  const { outcome } = openService(thingspeak, { address: ['KEY', 'field1'] });
  const late = { time: 1_700_000_000_000 };
  expect(await outcome(late)).toMatch(/^unavailable/);
  expect(await outcome(late)).toMatch(/^unavailable/);
  expect(await outcome(late)).toBe('delivered');
});
