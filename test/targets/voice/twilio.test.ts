import { expect, it } from 'vitest';
import twilio from '../../../targets/voice/twilio.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, urlProblem } from '../../support/urls.js';

const address = ['AC1', 't0k', '+15105551234', '+12125551234'];

it('sends the message alone, within the limit', async () => {
  const requests = await divertRequests(asProvider('twilio'));
  await openService(twilio, { address }).send('a'.repeat(2000));
  expect(requests).toMatchObject([
    {
      origin: 'https://api.twilio.com',
      path: '/2010-04-01/Accounts/AC1/Messages.json',
      headers: { authorization: `Basic ${btoa('AC1:t0k')}` },
    },
  ]);
  expect(requests[0]?.form).toEqual({ From: '+15105551234', To: '+12125551234', Body: `${'a'.repeat(1599)}…` });
});

it('writes to each number of a URL, by SMS or WhatsApp', async () => {
  const image = 'https://cam.example/1.jpg';
  const requests = await requestsOf('twilio://AC1:t0k@15105551234/12125551234/w:12125550000?apikey=SK1', { image });
  expect(requests[0]?.headers.authorization).toBe(`Basic ${btoa('SK1:t0k')}`);
  expect(requests.map(({ form }) => form)).toEqual([
    { From: '+15105551234', To: '+12125551234', Body: 'Title\r\nBody' },
    { From: 'whatsapp:+15105551234', To: 'whatsapp:+12125550000', Body: 'Title\r\nBody', MediaUrl: image },
  ]);
});

it('takes TwiML from a format, but never from a publisher', async () => {
  const requests = await divertRequests(asProvider('twilio'));
  const payload = '<Response><Dial/>';
  await openService(twilio, { options: { method: 'call' }, address }).send(
    { payload },
    { payload, format: '{payload}!' },
    { payload, format: '<Response><Say loop="2">{payload}</Say></Response>' },
  );
  expect(requests[0]?.path).toMatch(/Calls.json$/);
  expect(requests.map(({ form }) => String(form?.Twiml).replaceAll('\u200b', ''))).toEqual([
    '<Response><Say>&lt;Response&gt;&lt;Dial/&gt;</Say></Response>',
    '<Response><Say>&lt;Response&gt;&lt;Dial/&gt;!</Say></Response>',
    '<Response><Say loop="2">&lt;Response&gt;&lt;Dial/&gt;</Say></Response>',
  ]);
});

it('needs a recipient for a short code', async () => {
  expect(await urlProblem('twilio://AC1:t0k@12345')).toContain('recipient is missing');
});
