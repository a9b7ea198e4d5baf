import { expect, it } from 'vitest';
import signal from '../../../targets/chat/signal.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';
import { requestsOf, SNAPSHOT, urlProblem } from '../../support/urls.js';

it('writes to each number and group', async () => {
  const requests = await requestsOf('signals://u:p@gw.example:8443/15551230000/+1-555-123-4567/@abC=');
  const content = { message: 'Title\r\nBody', number: '+15551230000', text_mode: 'normal' };
  expect(requests[0]).toMatchObject({
    origin: 'https://gw.example:8443',
    path: '/v2/send',
    headers: { authorization: `Basic ${btoa('u:p')}` },
  });
  expect(requests.map(({ json }) => json)).toEqual([
    { ...content, recipients: ['+15551234567'] },
    { ...content, recipients: ['group.abC='] },
  ]);
});

it('batches recipients, marks the severity and escapes styles', async () => {
  const url = 'signal://gw.example/15551230001?from=15551230000&to=15551230002&batch=yes&status=yes&format=markdown';
  expect(await requestsOf(url, { payload: '2*3', format: '**{payload}**', severity: 'failure' })).toMatchObject([
    { json: { message: '[!] Title\r\n**2\\*3**', text_mode: 'styled', recipients: ['+15551230001', '+15551230002'] } },
  ]);
});

it('attaches a snapshot to a note to the sender', async () => {
  expect(await requestsOf('signal://gw.example/15551230000', { payload: SNAPSHOT })).toMatchObject([
    { json: { recipients: ['+15551230000'], base64_attachments: [SNAPSHOT.toString('base64')] } },
  ]);
});

it('names a bad number', async () => {
  expect(await urlProblem('signal://gw.example/15551230000/jane')).toContain('must be a phone number');
});

it.each([
  ['UNREGISTERED_FAILURE', 'rejected'],
  ['NETWORK_FAILURE', 'failed'],
])('names the recipient of a %s, and repeats the message to no other', async (reason, kind) => {
  const missed = {
    status: 201,
    json: { timestamp: '1', errors: { recipients: [{ number: '+15551230002', reason }] } },
  };
  const answers = [missed, { status: 201 }];
  const { url, requests } = await startRecorder(() => answers.shift());
  const { outcome } = openService(signal, {
    options: { url, sender: '+15551230000' },
    address: ['+15551230001', '+15551230002'],
  });
  expect(await outcome({ time: 1 })).toBe(
    `${kind}: delivered to all but +15551230002: Signal did not reach +15551230002: ${reason}`,
  );
  expect(await outcome({ time: 1 })).toBe('delivered');
  expect(requests[1].json).toMatchObject({ recipients: ['+15551230002'] });
});
