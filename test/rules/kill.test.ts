import { expect, it } from 'vitest';
import { defaults, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';

const RULES = `
[config:mqttpub]
targets = {'alert': ['out/alert', 1, False], 'digest': ['out/digest', 1, False], 'echo': ['out/echo', 1, False]}

[hot/{room}]
targets = mqttpub:alert
when = payload > 30
for = 1s
format = {room} is hot
resolved = {room} is fine

[motion]
targets = mqttpub:digest
digest = $ENV:DIGEST

[echo]
targets = mqttpub:echo
`;

describeWith(MOSQUITTO, 'after kill -9', () => {
  it('an alert is neither forgotten nor fired again, and a digest has kept its lines', async () => {
    const { port } = await startMosquitto();
    const folder = tempFolder({ 'mqttwarn.ini': defaults(port) + RULES });
    const { publish, texts } = await mqttClient(port, 'out/#');
    // By the second echo, what came before the first is on disk, and so is the fact that it was delivered.
    const caughtUp = async () => {
      for (const _ of [1, 2]) {
        const mark = String(Math.random());
        await publish('echo', mark);
        await until(() => texts('out/echo').includes(mark));
      }
    };

    const first = await startDaemon(folder, { DIGEST: '1h' });
    await publish('hot/attic', '35');
    await until(() => texts('out/alert').length > 0);
    for (const place of ['hall', 'yard']) await publish('motion', place);
    await publish('hot/cellar', '36');
    await caughtUp();
    await first.stop('SIGKILL');

    await startDaemon(folder, { DIGEST: '1s' });
    await publish('hot/attic', '37');
    await until(() => texts('out/alert').includes('cellar is hot') && texts('out/digest').length > 0);
    await publish('hot/attic', '20');
    await until(() => texts('out/alert').includes('attic is fine'));
    expect(texts('out/alert')).toEqual(['attic is hot', 'cellar is hot', 'attic is fine']);
    expect(texts('out/digest')).toEqual(['hall\nyard']);
  });
});
