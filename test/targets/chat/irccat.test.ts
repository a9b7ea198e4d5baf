import { expect, it } from 'vitest';
import irccat from '../../../targets/chat/irccat.js';
import { freePort } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { startLineRecorder } from '../../support/tcp.js';

it('names the channel on every line, so that a message cannot choose another', async () => {
  const { port, lines } = await startLineRecorder();
  const channel = openService(irccat, { address: ['127.0.0.1', port, '#house'] });
  await channel.send({ payload: 'Smoke\r\n#other \x01hi', priority: 2 }, { payload: 'Fine', priority: 1 }, '%TOPIC x');
  await expect
    .poll(() => lines)
    .toEqual(['#house %REDSmoke', '#house %RED#other  hi', '#house %GREENFine', '#house %TOPIC x']);
});

it('cuts a long message', async () => {
  const { port, lines } = await startLineRecorder();
  await openService(irccat, { address: ['127.0.0.1', port, 'house'] }).send(`${'x'.repeat(500)}\n`.repeat(30));
  await expect.poll(() => lines).toEqual([...Array(19).fill(`#house ${'x'.repeat(397)}…`), '#house …']);
});

it('waits while the bot is down', async () => {
  const channel = openService(irccat, { address: ['127.0.0.1', await freePort(), '#house'] });
  expect(await channel.outcome()).toMatch(/^unavailable/);
});
