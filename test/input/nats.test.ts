import fs from 'node:fs';
import { expect, it } from 'vitest';
import { NATS, startNats } from '../support/nats.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import {
  countsOnceAfterCrash,
  countsOnceAfterCut,
  losesNothingToNewFilter,
  range,
  reportsNoSharing,
  stage,
} from './stage.js';

const start = async (wait = '1s') => (await startNats({ mqtt: `ack_wait: "${wait}"` })).mqttPort;

describeWith(NATS, 'NATS', () => {
  it('has a message count once after a cut', async () => countsOnceAfterCut(await start(), 4));

  it('has a message count once after a crash', async () => countsOnceAfterCrash(await start(), 4));

  it('loses nothing when a filter is replaced', async () => losesNothingToNewFilter(await start('30s'), 4, 1500));

  it('is reported to have no shared subscriptions', async () =>
    reportsNoSharing(await start(), '', '[$share/g/~/t]\ntargets = file:a'));

  it('repeats nothing that it sends again while the queue is full', async () => {
    const open = tempFolder().file('open');
    const wait = `['sh', '-c', 'until test -e ${open}; do sleep 0.05; done']`;
    const rules = `[config:execute]\ntargets = {'wait': ${wait}}\n[~/t]\ntargets = execute:wait, file:a`;
    const at = await stage(await start('300ms'), 'max_queue = 64KiB', rules);
    await at.start();
    const payloads = range(30).map((number) => number.padEnd(8000, '.'));
    await at.send('~/t', payloads);
    await until(() => at.folder.read('events').includes('queuefull') && at.relay.resent >= 30);
    expect(at.lines('a').length).toBeLessThan(30);
    fs.writeFileSync(open, '');
    await until(() => at.lines('a').length >= 30);
    await at.send('~/t', ['last']);
    await at.arrived('a', 'last');
    expect(at.lines('a').map((line) => line.slice(0, 4))).toEqual(
      [...payloads, 'last'].map((line) => line.slice(0, 4)),
    );
  });
});
