import { expect, it } from 'vitest';
import { startDaemon } from '../support/daemon.js';
import { mqttClient } from '../support/mosquitto.js';
import { tempFolder } from '../support/processes.js';

it('the demo filters, republishes, stores and alerts, and takes your own message', async () => {
  const demo = await startDaemon(tempFolder(), {}, ['demo']);
  const [, port] = await expect
    .poll(() => demo.output)
    .toContain('mosquitto_pub')
    .then(() => demo.output.match(/-p (\d+)/) ?? []);
  await (await mqttClient(Number(port))).publish('hello/world', 'It works');
  for (const line of [
    /Status page +http:/,
    /yours .*It works/,
    /republished .*°C/,
    /filtered .*12%/,
    /stored +[1-9]/,
    /ALERT.*resolved/s,
  ]) {
    await expect.poll(() => demo.output).toMatch(line);
  }
  expect(await demo.stop('SIGINT')).toBe(0);
});
