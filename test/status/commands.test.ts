import { expect, it } from 'vitest';
import { defaults, mqttwarn, spawnDaemon, startDaemon } from '../support/daemon.js';
import { MOSQUITTO } from '../support/mosquitto.js';
import { operatedDaemon, SECRET } from '../support/operated.js';
import { describeWith, freePort, Process, tempFolder, until } from '../support/processes.js';

describeWith(MOSQUITTO, 'commands', () => {
  it('status shows the broker, alerts, rules, and what is stuck and why', async () => {
    // The folder is too deep for the path of a socket.
    const world = await operatedDaemon(`state_dir = ${'deep/'.repeat(30)}`);
    world.status = 503;
    for (const topic of ['freezer/cellar', 'note/a']) await world.source.publish(topic, '4');
    await until(() => world.daemon.output.includes('is unavailable'));
    const { stdout } = await world.run('status');
    expect(stdout).toMatch(/2 messages received\nConnected to mqtt:/);
    expect(stdout).toMatch(/freezer +freezer\/cellar/);
    expect(stdout).toMatch(/http:hook +down for \S+ +0 +1 .*answered 503: said \*\*\*/);
    await world.daemon.stop();
    expect(await world.run('status')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no daemon is running'),
    });
  });

  it('a mute survives a restart, and ends with unmute', async () => {
    const { run, report, folder, daemon, source, hook } = await operatedDaemon();
    expect(await run('mute', 'nots', '1h')).toMatchObject({ status: 1, stderr: expect.stringContaining('[notes]?') });
    expect((await run('mute', 'notes', '1h')).stdout).toContain('[notes] is muted until');
    await daemon.stop('SIGKILL');
    await startDaemon(folder);
    await source.publish('note/a', 'muted');
    await expect.poll(async () => (await report('status')).rules[0].dropped).toEqual({ muted: 1 });
    await run('unmute', 'notes');
    await source.publish('note/a', 'heard');
    await expect.poll(() => hook.requests.map(({ text }) => text)).toEqual(['heard']);
  });

  it('queue lists, resends and deletes dead letters, with the daemon running or not', async () => {
    const world = await operatedDaemon();
    const { run, report } = world;
    world.status = 400;
    for (const text of ['one', 'two', 'three']) await world.source.publish('note/a', text);
    await expect
      .poll(async () => (await report('queue')).lanes)
      .toMatchObject([{ target: 'http:hook', deadLetters: 3 }]);
    world.status = 200;
    expect((await run('queue', 'retry', '2')).stdout).toBe('Queued again: 1 dead letter\n');
    await expect.poll(() => world.hook.requests.at(3)?.text).toBe('two');

    await world.daemon.stop();
    expect(world.folder.read('.local/state/mqttwarn/mqttwarn/journal.db')).not.toContain(SECRET);
    expect((await run('queue', 'list')).stdout).toMatch(/3 .* note\/a +three +http.*answered 400.*\n1 .* one /);
    expect(await report('queue', 'purge', '1')).toEqual({ count: 1 });
    expect(await report('queue', 'retry', 'http:hook')).toEqual({ count: 1 });
    await startDaemon(world.folder);
    await expect.poll(() => world.hook.requests.slice(3).map(({ text }) => text)).toEqual(['two', 'three']);
  });

  it('status_publish keeps the version and the counters at the broker', async () => {
    const { source } = await operatedDaemon('status_publish = True');
    await expect.poll(() => source.texts('mqttwarn/$SYS/version')).toEqual([expect.stringMatching(/^\d+\.\d+/)]);
    await expect.poll(() => source.texts('mqttwarn/$SYS/messages/waiting')).toEqual(['0']);
  });
});

it('queue says so when no daemon has ever used the state folder', async () => {
  const result = await mqttwarn(tempFolder({ 'mqttwarn.ini': '[defaults]\n' }), ['queue']);
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('there is no state folder') });
});

describeWith({ 'systemd-notify': 'systemd', 'systemd-analyze': 'systemd', python3: 'python3' }, 'systemd', () => {
  it('hears of readiness, the watchdog, a reload and the stop', async () => {
    const folder = tempFolder({ 'mqttwarn.ini': defaults(await freePort()) });
    const listen = `import socket, sys
s = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM); s.bind(sys.argv[1]); print('listening')
while True: print(s.recv(999).decode())`;
    const systemd = new Process('python3', ['-u', '-c', listen, folder.file('notify')]);
    try {
      await systemd.ready(() => systemd.output);
      const daemon = spawnDaemon(folder, { NOTIFY_SOCKET: folder.file('notify'), WATCHDOG_USEC: 1_500_000 });
      await expect.poll(() => systemd.output).toMatch(/READY=1.*WATCHDOG=1/s);
      daemon.child.kill('SIGHUP');
      await expect.poll(() => systemd.output).toMatch(/RELOADING=1\nMONOTONIC_USEC=\d+.*READY=1/s);
      expect(await daemon.stop()).toBe(0);
      await expect.poll(() => systemd.output).toContain('STOPPING=1');
    } finally {
      await systemd.stop();
    }
  });

  it('accepts the unit', async () => {
    const verify = new Process('systemd-analyze', ['verify', `${import.meta.dirname}/../../deploy/mqttwarn.service`]);
    expect(await verify.exited).toBe(0);
    expect(verify.output).not.toContain('mqttwarn.service');
  });
});
