import { generateKeyPairSync, verify } from 'node:crypto';
import { statSync } from 'node:fs';
import { expect, it } from 'vitest';
import gss2 from '../../../targets/databases/gss2.js';
import { tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

const client = { client_id: 'id', client_secret: 'shh' };
const grant = { ...client, refresh_token: 'again', token_uri: 'https://accounts.google.com/o/oauth2/token' };

async function sheet(
  files: Record<string, object>,
  options = {},
  row1: object = { json: { range: 'A1:D1', values: [['who', 'n', 'tags', 'absent']] } },
) {
  const requests = await divertRequests(({ path, method }) => {
    if (path.endsWith('/token')) return { json: { access_token: 't0k', expires_in: 3600, refresh_token: 'again' } };
    return method === 'GET' ? row1 : { json: { spreadsheetId: '1AbC-d' } };
  });
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) folder.write(name, JSON.stringify(content));
  const paths = { client_secrets_filename: folder.file('secrets'), oauth2_storage_filename: folder.file('store') };
  const address = ['https://docs.google.com/spreadsheets/d/1AbC-d/edit#gid=0', "Jo's log"];
  return { requests, folder, ...openService(gss2, { options: { ...paths, ...options }, address }) };
}

it('appends raw rows with an old token file, signing in and reading the headings once', async () => {
  const { send, requests } = await sheet({ store: grant });
  await send('{"who": "=1+1", "n": 21.0, "tags": ["a"]}', '{"n": 12345678901234567890}');
  await send('{}');
  const range = "/v4/spreadsheets/1AbC-d/values/'Jo''s%20log'";
  expect(requests).toMatchObject([
    { origin: 'https://accounts.google.com', form: { grant_type: 'refresh_token', refresh_token: 'again', ...client } },
    { origin: 'https://sheets.googleapis.com', path: `${range}!1:1`, headers: { authorization: 'Bearer t0k' } },
    {
      path: `${range}:append`,
      query: { valueInputOption: 'RAW' },
      json: {
        values: [
          ['=1+1', 21, '["a"]', ''],
          ['', '12345678901234567890', '', ''],
        ],
      },
    },
    { method: 'POST' },
  ]);
});

it('signs in as a service account', async () => {
  const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const private_key = privateKey.export({ type: 'pkcs8', format: 'pem' });
  const { probe, requests } = await sheet({ secrets: { client_email: 'bot@example.org', private_key } });
  await probe();
  const [header, claims = '', signature = ''] = String(requests[0]?.form?.assertion).split('.');
  expect(verify('sha256', Buffer.from(`${header}.${claims}`), publicKey, Buffer.from(signature, 'base64url'))).toBe(
    true,
  );
  expect(JSON.parse(`${Buffer.from(claims, 'base64url')}`)).toMatchObject({
    iss: 'bot@example.org',
    aud: 'https://oauth2.googleapis.com/token',
  });
});

it('names the consent page while there is no code', async () => {
  const { outcome } = await sheet({ secrets: { installed: client } }, { oauth2_code: '' });
  expect(await outcome()).toMatch(/^unavailable: open https:\/\/accounts.google.com\S+client_id=id/);
});

it('redeems a code, and stores the grant for its owner alone', async () => {
  const oauth2_code = 'http://localhost:1/?code=4%2Fabc&scope=x';
  const { send, requests, folder } = await sheet({ secrets: { installed: client } }, { oauth2_code });
  await send();
  expect(requests[0]?.form).toMatchObject({ grant_type: 'authorization_code', code: '4/abc' });
  expect(JSON.parse(folder.read('store'))).toMatchObject({ ...client, refresh_token: 'again' });
  expect(statSync(folder.file('store')).mode & 0o777).toBe(0o600);
});

it.each([
  [{ json: { range: 'A1:D1' } }, /^unavailable: .*no headings/],
  [{ status: 400, body: 'Unable to parse range' }, /^unavailable: .*is missing/],
])('waits for a worksheet that is not ready', async (row1, expected) => {
  expect(await (await sheet({ store: grant }, {}, row1)).outcome()).toMatch(expected);
});
