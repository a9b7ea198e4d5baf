import { expect, it } from 'vitest';
import { requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

it('mails with copies and a template', async () => {
  const requests = await requestsOf(
    'sendgrid://SG.k3y:me@x.example/a@x.example?bcc=b@x.example,a@x.example&template=d-1&+site=home',
  );
  expect(requests).toMatchObject([
    { origin: 'https://api.sendgrid.com', path: '/v3/mail/send', headers: { authorization: 'Bearer SG.k3y' } },
  ]);
  expect(requests[0]?.json).toEqual({
    personalizations: [
      { to: [{ email: 'a@x.example' }], bcc: [{ email: 'b@x.example' }], dynamic_template_data: { site: 'home' } },
    ],
    from: { email: 'me@x.example' },
    subject: 'Title',
    content: [{ type: 'text/html', value: 'Body' }],
    template_id: 'd-1',
  });
});

it('mails a snapshot to the sender when nobody else is named', async () => {
  expect(await requestsOf('sendgrid://SG.k3y:me@x.example', { payload: SNAPSHOT })).toMatchObject([
    {
      json: {
        personalizations: [{ to: [{ email: 'me@x.example' }] }],
        attachments: [{ filename: 'image.jpg', content: SNAPSHOT.toString('base64') }],
      },
    },
  ]);
});

it('names a missing sender', async () => {
  expect(await urlProblem('sendgrid://SG.k3y@x.example')).toContain('sender is missing');
});
