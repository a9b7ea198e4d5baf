import { expect, it } from 'vitest';
import { defaults, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';

const FILE = "[config:file]\nappend_newline = True\ntargets = {'out': ['out']}\n";
const rules = (...filters: string[]) =>
  FILE + filters.map((filter) => `[${filter}]\nformat = ${filter} {payload}\ntargets = file:out\n`).join('');

describeWith(MOSQUITTO, 'subscriptions', () => {
  it.each(['protocol = 5', 'protocol = 4', 'share_group = g\nclientid = one'])(
    'that overlap apply each rule once, with %s',
    async (setting) => {
      const { port } = await startMosquitto({ settings: 'allow_duplicate_messages true' });
      const folder = tempFolder({ 'mqttwarn.ini': defaults(port, setting) + rules('a/+/c', 'a/b/+', 'a/b/c') });
      await startDaemon(folder);
      const source = await mqttClient(port);
      for (const [payload, topic] of ['a/b/c', 'a/x/y', 'a/b/c', 'a/b/x'].entries())
        await source.publish(topic, `${payload}`);
      await expect
        .poll(() => folder.read('out'))
        .toBe('a/+/c 0\na/b/+ 0\na/b/c 0\na/+/c 2\na/b/+ 2\na/b/c 2\na/b/+ 3\n');
    },
  );

  it('lose nothing that was queued before an overlapping rule was added', async () => {
    const { port } = await startMosquitto();
    const folder = tempFolder({ 'mqttwarn.ini': defaults(port) + rules('a/+/c', 'a/b/+') });
    await (await startDaemon(folder)).stop();
    const source = await mqttClient(port);
    await source.publish('a/b/c', 'queued');
    folder.write('mqttwarn.ini', defaults(port) + rules('+/b/c', 'a/b/+'));
    await startDaemon(folder);
    await source.publish('a/b/c', 'live');
    await expect.poll(() => folder.read('out')).toBe('+/b/c queued\na/b/+ queued\n+/b/c live\na/b/+ live\n');
  });

  it('of an earlier configuration, or of another program, are dropped', async () => {
    const { port, server } = await startMosquitto({ settings: 'log_type all' });
    const before = await mqttClient(port, 'foreign/+/state', { clientId: 'mqttwarn', clean: false });
    await before.client.endAsync();
    const folder = tempFolder({ 'mqttwarn.ini': defaults(port) + rules('old/#', 'kept') });
    await (await startDaemon(folder)).stop();
    folder.write('mqttwarn.ini', defaults(port) + rules('kept'));
    await startDaemon(folder);
    const source = await mqttClient(port);
    await source.publish('foreign/a/state', 'x');
    await until(() => server.output.includes('mqttwarn foreign/+/state\n'));
    for (const topic of ['old/a', 'foreign/b/state', 'kept']) await source.publish(topic, 'x');
    await expect.poll(() => server.output).toMatch(/Sending PUBLISH to mqttwarn .*'kept'/);
    expect(server.output).not.toMatch(/Sending PUBLISH to mqttwarn .*'(old|foreign\/b)/);
  });
});
