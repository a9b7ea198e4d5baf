import { createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { type Content, defineService, noAddress, z } from '../../../src/service/index.js';
import { dataContentOptions, dataContentReader } from '../../../targets/shared/data-content.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { SNAPSHOT } from '../../support/urls.js';

async function contentFor(payload: object, options = {}) {
  let content: Content | undefined;
  const service = defineService({
    ...{ summary: '', example: '', options: z.object(dataContentOptions), address: noAddress },
    open(context) {
      const read = dataContentReader(context);
      return { send: async (job, signal) => (content = await read(job, signal)) };
    },
  });
  const { outcome, log } = openService(service, { options });
  const sample = { payload: Buffer.isBuffer(payload) ? payload : JSON.stringify(payload), time: 1 };
  if ((await outcome(sample)) !== 'delivered') await outcome(sample);
  return { ...content, warnings: log.lines.join('\n') };
}

it.each([
  [SNAPSHOT, 'image.jpg'],
  [Buffer.from([0x80, 0, 1]), 'payload.bin'],
  [Buffer.from('21\xb0C\n', 'latin1'), undefined],
])('takes the payload %o for the file %s', async (payload, name) => {
  const { message, file } = await contentFor(payload);
  expect([message, file?.name]).toEqual([name ?? '21°C\n', name]);
});

it('downloads an image, and keeps the login from the server that it is redirected to', async () => {
  const store = await startRecorder(() => ({ body: SNAPSHOT }));
  const camera = await startRecorder(() => ({ status: 302, headers: { location: store.url } }));
  const payload = { message: 'Hi', imageurl: camera.url, auth: 'basic', user: 'jane', password: 'pw' };
  expect(await contentFor(payload)).toMatchObject({ message: 'Hi', file: { type: 'image/jpeg', bytes: SNAPSHOT } });
  expect([camera, store].map(({ requests }) => requests[0].headers.authorization)).toEqual([
    'Basic amFuZTpwdw==',
    undefined,
  ]);
});

it.each([
  ['MD5', 'md5'],
  ['SHA-256', 'sha256'],
])('answers a Digest challenge with %s', async (algorithm, hashName) => {
  const hash = (text: string) => createHash(hashName).update(text).digest('hex');
  const camera = await startRecorder(({ headers: { authorization = '' } }) => {
    const cnonce = /cnonce="(\w+)"/.exec(authorization)?.[1];
    const expected = hash(`${hash('jane:cam, 1:pw')}:n0:00000001:${cnonce}:auth:${hash('GET:/snap?a=1')}`);
    const challenge = `Digest realm="cam, 1", qop="auth,auth-int", nonce="n0", algorithm=${algorithm}`;
    return authorization.includes(`response="${expected}"`)
      ? { body: SNAPSHOT }
      : { status: 401, headers: { 'www-authenticate': challenge } };
  });
  const payload = { imageurl: `${camera.url}/snap?a=1`, auth: 'digest', user: 'jane', password: 'pw' };
  expect(await contentFor(payload)).toMatchObject({ file: { bytes: SNAPSHOT } });
});

it('holds each redirect to image_hosts', async () => {
  const other = await startRecorder();
  const camera = await startRecorder(() => ({ status: 302, headers: { location: other.url } }));
  const { file, warnings } = await contentFor(
    { imageurl: camera.url },
    { image_hosts: `*.example, 127.0.0.1:${camera.port}` },
  );
  expect([file, camera.requests.length, other.requests.length]).toEqual([undefined, 1, 0]);
  expect(warnings).toContain('is not in image_hosts');
});

it.each([
  ['larger than 4 bytes', () => ({ body: SNAPSHOT }), { image_max_size: 4 }],
  ['answered 404', () => ({ status: 404 }), {}],
  ['too slow', () => new Promise<undefined>(() => {}), { image_timeout: '50ms' }],
  ['no answer within', () => new Promise<undefined>(() => {}), { timeout: '200ms' }],
])('sends the text alone after "%s"', async (warning, answer, options) => {
  const camera = await startRecorder(answer);
  expect(await contentFor({ message: 'Hi', imageurl: camera.url }, options)).toEqual({
    message: 'Hi',
    warnings: expect.stringContaining(warning),
  });
});

it('reads no local file', async () => {
  expect((await contentFor({ imageurl: import.meta.url })).warnings).toContain('not an http:// or https:// URL');
});
