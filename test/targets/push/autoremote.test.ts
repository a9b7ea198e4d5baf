import { expect, it } from 'vitest';
import autoremote from '../../../targets/push/autoremote.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

it('sends the topic as the sender, and leaves out what is None', async () => {
  const requests = await divertRequests(() => ({ body: 'OK' }));
  await openService(autoremote, { address: ['k3y', null, 'tasker', 'door', 300] }).send('a&b');
  expect(requests).toMatchObject([{ method: 'GET', path: '/sendmessage' }]);
  expect(requests[0]?.query).toEqual({
    key: 'k3y',
    message: 'a&b',
    sender: 'test/topic',
    target: 'tasker',
    collapseKey: 'door',
    ttl: '300',
  });
});

it('notices a refusal inside a 200', async () => {
  await divertRequests(() => ({ body: 'NotRegistered' }));
  expect(await openService(autoremote, { address: ['k3y'] }).outcome()).toMatch(/^unavailable: .*NotRegistered/);
});

it("keeps a format's data from adding a command", async () => {
  const requests = await divertRequests(() => ({ body: 'OK' }));
  const { send } = openService(autoremote, { address: ['k3y'] });
  await send({ format: 'say=:={payload}', payload: 'a=b' });
  await expect(send({ format: 'say=:={payload}', payload: 'a=:=b' })).rejects.toThrow(/cannot be escaped/);
  expect(requests.map(({ query }) => query.message)).toEqual(['say=:=a=b']);
});
