import { expect, it } from 'vitest';
import { requestsOf, SNAPSHOT } from '../../support/urls.js';

const standard = { version: '1.0', title: 'Title', message: 'Body', type: 'info' };
const base64 = SNAPSHOT.toString('base64');

it('posts JSON with the headers, parameters and fields of the URL', async () => {
  const [request] = await requestsOf(
    'jsons://jane:pw@h.example/a%2Fb/?+X-Site=lab&-Key=1&:sound=bell&:message=text&:version&method=put',
  );
  expect(request).toMatchObject({ method: 'PUT', origin: 'https://h.example', path: '/a%2Fb/', query: { Key: '1' } });
  expect(request.headers).toMatchObject({ 'x-site': 'lab', authorization: 'Basic amFuZTpwdw==' });
  expect(request.json).toEqual({ title: 'Title', text: 'Body', attachments: [], type: 'info', sound: 'bell' });
});

it('posts a form, or sends it as the query of a GET', async () => {
  expect((await requestsOf('form://h.example'))[0].form).toEqual(standard);
  expect((await requestsOf('forms://h.example?method=get&-a=1'))[0].query).toEqual({ ...standard, a: '1' });
});

it('posts XML that no text can break', async () => {
  const [request] = await requestsOf('xml://h.example?:Subject=Head', { payload: '</a>&\x01', severity: 'warning' });
  expect(request.headers['content-type']).toBe('application/xml');
  expect(request.text).toContain(
    '<Version>1.1</Version><Head>Title</Head><Message>&lt;/a&gt;&amp;\ufffd</Message><MessageType>warning</MessageType>',
  );
});

it.each([
  [
    'json://h',
    { json: { message: 'image.jpg', attachments: [{ filename: 'image.jpg', mimetype: 'image/jpeg', base64 }] } },
  ],
  ['form://h?attach-as=pic*', { form: { pic01: { name: 'image.jpg', bytes: SNAPSHOT } } }],
  ['xmls://h', { text: expect.stringContaining(`<Attachment filename="image.jpg" mimetype="image/jpeg">${base64}<`) }],
  ['generic://h', { origin: 'https://h', bytes: SNAPSHOT, headers: { 'content-type': 'image/jpeg' } }],
])('attaches a snapshot for %s', async (url, request) => {
  expect(await requestsOf(url, { payload: SNAPSHOT })).toMatchObject([request]);
});

it("follows Shoutrrr's generic scheme, and passes other parameters on", async () => {
  const [request] = await requestsOf(
    'generic+https://h.example/in?template=json&messageKey=text&$type=x&@acceptLanguage=de&apiKey=1&user=me&_template=t',
  );
  expect(request).toMatchObject({ origin: 'https://h.example', path: '/in', headers: { 'accept-language': 'de' } });
  expect(request.headers).not.toHaveProperty('authorization');
  expect(request.query).toEqual({ apiKey: '1', user: 'me', template: 't' });
  expect(request.json).toEqual({ title: 'Title', text: 'Body', type: 'x' });
  expect(await requestsOf('generic+http://h.example')).toMatchObject([{ origin: 'http://h.example', text: 'Body' }]);
});
