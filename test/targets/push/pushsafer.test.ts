import { expect, it } from 'vitest';
import pushsafer from '../../../targets/push/pushsafer.js';
import { openService } from '../../support/service.js';
import { divertRequests, requestsOf, SNAPSHOT } from '../../support/urls.js';

const accepted = () => ({ json: { status: 1 } });

it.each([
  [
    { private_key: 'k', device: '52|65', priority: 2, answer: 0, answeroptions: 'yes|no', answerforce: 1, confirm: 10 },
    { d: '52|65', pr: '2', a: '0', ao: 'yes|no', af: '1', cr: '10' },
  ],
  [['k', '', null, 2], { s: '2' }],
])('posts the address %j', async (address, form) => {
  const requests = await divertRequests(accepted);
  await openService(pushsafer, { address }).send({ title: 'Title', payload: 'Body' });
  expect(requests[0].form).toEqual({ k: 'k', t: 'Title', m: 'Body', ...form });
});

it.each([
  ['invalid key', /^unavailable/],
  ['invalid device', /^unavailable/],
  ['message is empty', /^failed/],
])('notices "%s" inside a 200', async (error, outcome) => {
  await divertRequests(() => ({ json: { status: 0, error } }));
  expect(await openService(pushsafer, { address: ['k'] }).outcome()).toMatch(outcome);
});

it('sends a snapshot to a URL, in the colour of the severity', async () => {
  const sample = { payload: SNAPSHOT, body: 'Body', severity: 'failure' } as const;
  const [request] = await requestsOf('psafer://KeY?sound=doorbellrang&vibration=2', sample, accepted);
  expect(request).toMatchObject({ origin: 'https://www.pushsafer.com', path: '/api' });
  expect(request.form).toEqual({
    ...{ k: 'KeY', t: 'Title', m: 'Body', d: 'a', i: '25', c: '#A32037', s: '60', v: '2', pr: '2' },
    p: `data:image/jpeg;base64,${SNAPSHOT.toString('base64')}`,
  });
});
