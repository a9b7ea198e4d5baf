import { pathToFileURL } from 'node:url';
import { expect, it } from 'vitest';
import { COMMAND, defaults, mqttwarn, spawnDaemon, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';

const FILES = "[config:file]\nappend_newline = True\ntargets = {'out': ['out'], 'other': ['other']}\n";
const FUNCTIONS = `export function describe({ payload }) {
  if (payload === 'odd' && process.env.FAULT === 'crash') process.kill(process.pid, 'SIGKILL');
  while (payload === 'odd' && process.env.FAULT === 'loop');
  return payload;
}`;

describeWith(MOSQUITTO, 'a daemon that has ended', () => {
  it('by a crash and then a hang in a function sets the message aside, until the function is mended', async () => {
    const { port } = await startMosquitto();
    const rules = '[in]\nformat = describe()\ntargets = file:out\n[other]\ntopic = in\ntargets = file:other';
    const folder = tempFolder({
      'mqttwarn.ini': defaults(port, 'functions = udf.mjs') + FILES + rules,
      'udf.mjs': FUNCTIONS,
    });
    const [crashing, source] = [await startDaemon(folder, { FAULT: 'crash' }), await mqttClient(port)];
    for (const text of ['odd', 'later']) await source.publish('in', text);
    await crashing.exited;
    const looping = spawnDaemon(folder, { FAULT: 'loop' });
    await looping.exited;
    expect(looping.output).toContain('The daemon ended while describe() of [in] was handling a message on in');
    expect(looping.output).toContain('a function has not returned within 10s');

    const third = await startDaemon(folder, { FAULT: 'crash' });
    await expect.poll(() => [folder.read('out'), folder.read('other')]).toEqual(['later\n', 'odd\nlater\n']);
    expect(JSON.parse((await mqttwarn(folder, ['queue', 'list', '--json'])).stdout).deadLetters).toMatchObject([
      { rule: 'in', payload: 'odd', reason: expect.stringContaining('describe() of [in] has ended or hung') },
    ]);

    folder.write('udf.mjs', 'export const describe = ({ payload }) => payload;');
    third.child.kill('SIGHUP');
    await until(() => third.output.includes('Reloaded'));
    await mqttwarn(folder, ['queue', 'retry']);
    await expect.poll(() => folder.read('out')).toBe('later\nodd\n');
    expect(folder.read('other')).toBe('odd\nlater\n');
  });

  it('by a fault of its own has the status 1, and has lost nothing', async () => {
    const { port } = await startMosquitto();
    const backlog = new URL('../delivery/backlog.js', pathToFileURL(COMMAND));
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port)}${FILES}[in]\nchanged = payload\ntargets = file:out`,
      // Putting together a commit with a delivery then throws.
      'spoil.mjs': `import { Backlog } from '${backlog}';\nBacklog.prototype.seal = undefined;`,
    });
    const spoilt = await startDaemon(folder, { NODE_OPTIONS: '--import ./spoil.mjs' });
    await (await mqttClient(port)).publish('in', 'kept');
    expect(await spoilt.exited).toBe(1);
    expect([spoilt.output, folder.read('out')]).toEqual([expect.stringContaining('Stopped by a fault of its own'), '']);
    await startDaemon(folder);
    await expect.poll(() => folder.read('out')).toBe('kept\n');
  });
});
