import { expect, it } from 'vitest';
import freeswitch from '../../../targets/voice/freeswitch.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';

async function exchange(answer = '<string>+OK 1234</string>') {
  const api = await startRecorder(() => ({ body: `<methodResponse>${answer}</methodResponse>` }));
  const ttsparams = { tl: 'en', q: '@message', room: '{payload}' };
  const options = { host: '127.0.0.1', port: api.port, password: 'pw', ttsurl: 'https://tts.example/say?', ttsparams };
  return { ...api, ...openService(freeswitch, { options, address: ['sofia/gateway/x/', '0123'] }) };
}

it('originates a call whose dial string no data can change', async () => {
  const { send, requests } = await exchange();
  await send({ payload: 'a) ${b}', format: 'Smoke', title: "Hall',x=1}:_:y" });
  expect(requests).toMatchObject([{ path: '/RPC2', headers: { authorization: `Basic ${btoa('freeswitch:pw')}` } }]);
  expect([...String(requests[0]?.text).matchAll(/<string>(.*?)</g)].map((match) => match[1])).toEqual([
    'originate',
    '{ignore_early_media=true,originate_timeout=60,origination_caller_id_name=&#39;Hall  x 1  y&#39;}sofia/gateway/x/0123' +
      ' &amp;playback(shout://tts.example/say?tl=en&amp;q=Smoke&amp;room=a%29+%24%7Bb%7D)',
  ]);
});

it('speaks at most 100 characters', async () => {
  const { send, requests } = await exchange();
  await send('a'.repeat(200));
  expect(requests[0]?.text).toMatch(/q=a{99}%E2%80%A6&/);
});

it.each([
  ['<string>-ERR GATEWAY_DOWN\n</string>', /^unavailable: .*GATEWAY_DOWN/],
  ['<string>-ERR USER_NOT_REGISTERED</string>', /^unavailable/],
  ['<string>UNAUTHORIZED!</string>', /^unavailable/],
  ['<string>-ERR NO_ANSWER</string>', /^failed/],
  ['<string>-ERR UNALLOCATED_NUMBER</string>', /^rejected/],
  ['<fault><value><string>No such method</string></value></fault>', /^rejected: .*No such method/],
])('sorts out the answer %j', async (answer, expected) => {
  expect(await (await exchange(answer)).outcome()).toMatch(expected);
});

it('asks the queue to stop after five calls that nobody answers', async () => {
  const { send } = await exchange('<string>-ERR NO_ANSWER</string>');
  await expect(send()).rejects.toMatchObject({ maxAttempts: 5 });
});
