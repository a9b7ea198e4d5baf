import { describe, expect, it } from 'vitest';
import { spawnDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, freePort, tempFolder, until } from '../support/processes.js';
import {
  connections,
  countsOnceAfterCrash,
  countsOnceAfterCut,
  losesNothingToNewFilter,
  range,
  stage,
} from './stage.js';

const start = async (settings = '') => (await startMosquitto({ settings })).port;
const RULE = '[~/t]\ntargets = file:a';

describeWith(MOSQUITTO, 'Mosquitto', () => {
  describe.each([5, 4])('with protocol %i', (protocol) => {
    it('has a message count once after a cut', async () => countsOnceAfterCut(await start(), protocol));

    it('has a message count once after a crash', async () => countsOnceAfterCrash(await start(), protocol));

    it('loses nothing when a filter is replaced', async () => losesNothingToNewFilter(await start(), protocol));

    it('serves the daemon without retained messages', async () => {
      const port = await start('retain_available false');
      const at = await stage(port, `protocol = ${protocol}`, RULE);
      const watcher = await mqttClient(port, 'clients/mqttwarn');
      const daemon = await at.start();
      await at.send('~/t', ['x']);
      await expect.poll(() => [at.lines('a'), watcher.texts()]).toEqual([['x'], ['1']]);
      expect(daemon.output).toContain('keeps no retained messages');
    });
  });

  it.each([1, 3])('does not wait for the timer of the journal with %i messages in flight', async (window) => {
    const at = await stage(
      await start(`max_inflight_messages ${window}`),
      'protocol = 4',
      `${RULE}\n[watch]\ntopic = ~/t\nsilent_for = 1h\ntargets = file:b`,
    );
    await (await at.start()).stop();
    // On the timer, these would take 100 s or more.
    await at.send('~/t', range(300));
    await at.start();
    await expect.poll(() => at.lines('a')).toEqual(range(300));
  });

  it('gives a shared rule and a plain one that overlaps it each message once', async () => {
    const at = await stage(await start(), '', '[$share/g/~/+]\ntargets = file:a\n[~/t]\ntargets = file:b');
    await at.start();
    await at.send('~/t', [1, 1, 2]);
    await expect.poll(() => [at.lines('a').join(), at.lines('b').join()]).toEqual(['1,1,2', '1,1,2']);
  });

  it('is found to have shared subscriptions under MQTT 3.1.1, by a check that disturbs nothing', async () => {
    const port = await start();
    const at = await stage(port, 'protocol = 4\nshare_group = g\nlwt = alive', RULE);
    const watcher = await mqttClient(port, '#');
    const daemon = await at.start();
    await expect.poll(watcher.texts).toEqual(['1']);
    expect(await at.check()).toMatchObject({ status: 0, stdout: expect.not.stringContaining('shared') });
    expect(watcher.texts()).toEqual(['1', '1']);
    const late = await mqttClient(port, '#');
    await expect.poll(() => late.received).toMatchObject([{ topic: 'alive', text: '1', retain: true }]);
    expect(await at.health()).toMatch(/^200/);
    expect([connections(daemon), daemon.output.includes('shared')]).toEqual([1, false]);
  });

  it('brings a retained message that the daemon missed, and none that it heard', async () => {
    const at = await stage(await start(), '', '[~/+]\ntargets = file:a');
    await at.send('~/before', ['before'], 0, true);
    const daemon = await at.start();
    await at.send('~/heard', ['heard'], 0, true);
    await at.send('~/missed', ['old'], 0, true);
    await at.arrived('a', 'old');
    at.relay.isRefusing = true;
    at.relay.cut();
    await until(() => daemon.output.includes('connection lost'));
    await at.send('~/missed', ['new'], 0, true);
    await at.send('elsewhere', ['proves that the broker has the last one']);
    at.relay.isRefusing = false;
    await until(() => connections(daemon) === 2);
    await at.send('~/last', ['last']);
    await expect.poll(() => at.lines('a')).toEqual(['before', 'heard', 'old', 'new', 'last']);
  });

  it('keeps the messages of overlapping rules through its restart, or is reported to have lost the session', async () => {
    const [port, data] = [await freePort(), tempFolder()];
    const settings = `persistence true\npersistence_location ${data.path}/`;
    const first = await startMosquitto({ port, settings });
    const at = await stage(port, '', '[~/+/alarm]\ntargets = file:a\n[~/kitchen/#]\ntargets = file:b');
    const daemon = await at.start();
    at.relay.isRefusing = true;
    at.relay.cut();
    await at.send('~/kitchen/alarm', range(5));
    await first.server.stop();
    const second = await startMosquitto({ port, settings });
    const source = await mqttClient(port);
    for (const payload of range(5, 5)) await source.publish(at.own('~/kitchen/alarm'), payload);
    at.relay.isRefusing = false;
    await expect.poll(() => [at.lines('a'), at.lines('b')]).toEqual([range(10), range(10)]);
    await until(() => connections(daemon) === 2);
    expect(at.folder.read('events')).not.toContain('sessionlost');
    await second.server.stop();
    await startMosquitto({ port });
    await expect.poll(() => at.folder.read('events')).toMatch(/sessionlost: The broker has lost the session/);
    expect(daemon.output).toContain('has lost the session');
  });

  it('hands over a backlog at QoS 2 once', async () => {
    const at = await stage(await start(), '', `${RULE}\nqos = 2`);
    await (await at.start()).stop();
    for (const from of range(150))
      await Promise.all(range(10, 10 * Number(from)).map((one) => at.send('~/t', [one], 2)));
    await at.start();
    await expect.poll(() => at.lines('a')).toEqual(range(1500));
  });

  it('repeats nothing for a forbidden topic of mqttpub, and check finds a forbidden lwt topic', async () => {
    const acl = tempFolder().write('acl', 'topic readwrite door\n');
    const rules = "[config:mqttpub]\ntargets = {'out': ['siren', 1, False]}\n[door]\ntargets = file:a, mqttpub:out";
    const at = await stage(await start(`acl_file ${acl}`), '', rules);
    expect((await at.check()).stdout).toContain('publish to clients/mqttwarn: allow that, or set lwt = None');
    at.folder.write('mqttwarn.ini', at.folder.read('mqttwarn.ini').replace('qos = 1', 'qos = 1\nlwt = None'));
    await at.start();
    await at.send('door', ['open']);
    await until(() => at.folder.read('events').includes('deadletter'));
    await at.send('door', ['shut']);
    await expect.poll(() => at.lines('a')).toEqual(['open', 'shut']);
  });

  it('is connected to again after a reload that came before its SUBACK', async () => {
    const port = await start();
    const at = await stage(port, '', RULE);
    at.relay.onPacket = ({ cmd }) => (at.relay.loses.server ||= cmd === 'subscribe');
    const daemon = spawnDaemon(at.folder);
    await until(() => at.relay.lost.server > 0);
    daemon.child.kill('SIGHUP');
    await at.status();
    at.relay.onPacket = () => {};
    at.relay.cut();
    await until(() => connections(daemon) === 1);
    await at.send('~/t', ['x']);
    await at.arrived('a', 'x');
    expect(await daemon.stop()).toBe(0);
  });
});
