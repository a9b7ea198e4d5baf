import { expect, it } from 'vitest';
import emoncms from '../../../targets/databases/emoncms.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';

async function server(body = 'ok') {
  const api = await startRecorder(() => ({ body }));
  return {
    ...api,
    ...openService(emoncms, { options: { url: `${api.url}/emoncms`, apikey: 'k3y' }, address: [1, 'usage'] }),
  };
}

it('sends the formatted message, with its time if it had to wait', async () => {
  const { send, requests } = await server();
  await send({ payload: '{"w": 230}', format: '{w}' }, { payload: '5', time: 1_700_000_000_500 });
  expect(requests[0]?.path).toBe('/emoncms/input/post.json');
  expect(requests.map(({ query }) => query)).toEqual([
    { apikey: 'k3y', node: '1', json: '{"usage": "230"}' },
    { apikey: 'k3y', node: '1', json: '{"usage": "5"}', time: '1700000000' },
  ]);
});

it('notices a refusal inside a 200', async () => {
  const { outcome } = await server('{"success": false, "message": "Format error"}');
  expect(await outcome('on')).toMatch(/^rejected: .*Format error/);
});

it('lets no payload set a second input', async () => {
  const { outcome, requests } = await server();
  expect(await outcome('1,solar:0')).toMatch(/^rejected/);
  expect(requests).toEqual([]);
});
