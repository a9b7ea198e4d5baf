import { statSync } from 'node:fs';
import { expect, it } from 'vitest';
import o365 from '../../../targets/mail/o365.js';
import { tempFolder } from '../../support/processes.js';
import { asProvider } from '../../support/providers.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { outcomeAt, readUrl, requestsOf, SNAPSHOT } from '../../support/urls.js';

const ORGANISATION = 'o365://house@example.org/tenant/client/se/cr@t/a@example.org';

it("logs in as an organisation's application, and sends", async () => {
  expect(
    await requestsOf(`${ORGANISATION}?savesent=no&reply_to=r@example.org`, { payload: SNAPSHOT, format: 'Motion' }),
  ).toMatchObject([
    {
      origin: 'https://login.microsoftonline.com',
      path: '/tenant/oauth2/v2.0/token',
      form: {
        grant_type: 'client_credentials',
        client_id: 'client',
        client_secret: 'se/cr@t',
        scope: 'https://graph.microsoft.com/.default',
      },
    },
    {
      origin: 'https://graph.microsoft.com',
      path: '/v1.0/users/house@example.org/sendMail',
      headers: { authorization: 'Bearer access' },
      json: {
        saveToSentItems: false,
        message: {
          subject: 'Title',
          importance: 'normal',
          body: { contentType: 'HTML', content: 'Motion' },
          toRecipients: [{ emailAddress: { address: 'a@example.org' } }],
          replyTo: [{ emailAddress: { address: 'r@example.org' } }],
          attachments: [{ contentType: 'image/jpeg', contentBytes: SNAPSHOT.toString('base64') }],
        },
      },
    },
  ]);
});

it('uploads a large snapshot to a draft, in pieces and without the token', async () => {
  const payload = Buffer.concat([SNAPSHOT, Buffer.alloc(3_500_000)]);
  const json = { id: 'draft', uploadUrl: 'https://upload.example/1' };
  const requests = await requestsOf(ORGANISATION, { payload }, ({ path }) =>
    /messages$|Session$/.test(path) ? { json } : undefined,
  );
  expect(requests.map(({ path }) => path.split('/').at(-1))).toEqual([
    'token',
    'messages',
    'createUploadSession',
    '1',
    '1',
    'send',
  ]);
  expect(requests.slice(3, 5).map(({ headers }) => [headers['content-range'], headers.authorization])).toEqual([
    ['bytes 0-2999999/3500008', undefined],
    ['bytes 3000000-3500007/3500008', undefined],
  ]);
});

it('keeps its token until Graph refuses it', async () => {
  const api = await startRecorder((request) =>
    api.requests.length === 3 ? { status: 401 } : asProvider('o365')(request),
  );
  const options = {
    tenant: 't',
    client_id: 'c',
    client_secret: 's',
    sender: 'a@example.org',
    login_url: api.url,
    base_url: api.url,
  };
  const mail = openService(o365, { options });
  expect([await mail.outcome(), await mail.outcome(), await mail.outcome()]).toEqual([
    'delivered',
    expect.stringMatching(/^unavailable/),
    'delivered',
  ]);
  expect(api.requests.map(({ path }) => path.split('/').at(-1))).toEqual([
    'token',
    'sendMail',
    'sendMail',
    'token',
    'sendMail',
  ]);
});

it("keeps a personal account's renewed token in a private file, until another is configured", async () => {
  const file = tempFolder().file('token');
  const json = { access_token: 'access', expires_in: 3600, refresh_token: 'renewed' };
  const sendWith = (token: string) =>
    requestsOf(`azure://jane@outlook.de/client/${token}?token_file=${file}`, {}, ({ form }) => form && { json });
  expect(await sendWith('first')).toMatchObject([
    { path: '/consumers/oauth2/v2.0/token', form: { refresh_token: 'first' } },
    { path: '/v1.0/me/sendMail' },
  ]);
  expect(statSync(file).mode & 0o777).toBe(0o600);
  expect((await sendWith('first'))[0].form.refresh_token).toBe('renewed');
  expect((await sendWith('second'))[0].form.refresh_token).toBe('second');
  expect((await readUrl('azure://jane@outlook.de/client/first')).warnings).toMatchObject([
    { fix: 'add token_file=FILE' },
  ]);
});

it('waits when the login is refused with a 400', async () => {
  expect(await outcomeAt(ORGANISATION, { status: 400, json: { error: 'invalid_client' } })).toBe('unavailable');
});
