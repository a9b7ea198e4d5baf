import { expect, it } from 'vitest';
import { requestsOf, SNAPSHOT } from '../../support/urls.js';

it('mails each recipient, with data escaped in HTML', async () => {
  const url = 'mailgun://house@mg.example/k3y/a@x.example/b@x.example?cc=b@x.example&+X-Site=home&:floor=1';
  const requests = await requestsOf(url, { payload: '<i>', format: '<b>{payload}</b>' });
  expect(requests[0]).toMatchObject({
    origin: 'https://api.mailgun.net',
    path: '/v3/mg.example/messages',
    headers: { authorization: `Basic ${btoa('api:k3y')}` },
  });
  const mail = {
    from: 'mqttwarn <house@mg.example>',
    subject: 'Title',
    html: '<b>&lt;i&gt;</b>',
    'o:skip-verification': 'False',
    'h:X-Site': 'home',
    'v:floor': '1',
  };
  expect(requests.map(({ form }) => form)).toEqual([
    { ...mail, to: 'a@x.example', cc: 'b@x.example' },
    { ...mail, to: 'b@x.example' },
  ]);
});

it('sends one urgent mail with a snapshot from Europe', async () => {
  const url =
    'mailgun://house@mg.example/k3y?to=a@x.example,b@x.example&batch=yes&region=eu&format=text&from=Door, front <d@x.example>';
  expect(await requestsOf(url, { payload: SNAPSHOT, title: 'a\r\nBcc: e', priority: 2 })).toMatchObject([
    {
      origin: 'https://api.eu.mailgun.net',
      form: {
        from: '"Door, front" <d@x.example>',
        to: 'a@x.example,b@x.example',
        subject: 'a Bcc: e',
        text: 'image.jpg',
        'h:X-Priority': '1',
        'attachment[0]': { bytes: SNAPSHOT },
      },
    },
  ]);
});
