import { expect, it } from 'vitest';
import { parseMail } from '../../support/smtp.js';
import { outcomeAt, readUrl, requestsOf, SNAPSHOT } from '../../support/urls.js';

it('sends a signed, raw mail to the recipient and the hidden copy', async () => {
  const url = 'ses://house:session@example.org/AKIA/se/cret/eu-west-1/a@example.org?bcc=b@example.org&name=House';
  const [{ origin, headers, form }] = await requestsOf(url, { payload: SNAPSHOT, format: 'Motion' });
  expect([origin, headers['x-amz-security-token']]).toEqual(['https://email.eu-west-1.amazonaws.com', 'session']);
  expect(headers.authorization).toMatch(/Credential=AKIA\/\d+\/eu-west-1\/ses\/aws4_request/);
  expect(form).toMatchObject({
    Action: 'SendRawEmail',
    Source: 'house@example.org',
    'Destinations.member.1': 'a@example.org',
    'Destinations.member.2': 'b@example.org',
  });
  const mail = await parseMail(Buffer.from(form['RawMessage.Data'], 'base64'));
  expect(mail).toMatchObject({
    from: { name: 'House' },
    subject: 'Title',
    text: 'Motion',
    attachments: [{ filename: 'image.jpg' }],
  });
  expect(mail.bcc).toBeUndefined();
  expect((await readUrl(url)).secrets).toContain('se/cret');
});

it.each([
  [400, '<Code>Throttling</Code><Message>Daily message quota exceeded.</Message>', 'unavailable'],
  [400, '<Code>MessageRejected</Code><Message>Email address is not verified.</Message>', 'unavailable'],
  [400, '<Code>InvalidParameterValue</Code>', 'rejected'],
])('takes %i %j as %s', async (status, answer, outcome) => {
  const reply = typeof answer === 'string' ? { body: answer } : { json: answer };
  expect(await outcomeAt('ses://house@example.org/AKIA/secret/eu-west-1', { status, ...reply })).toBe(outcome);
});
