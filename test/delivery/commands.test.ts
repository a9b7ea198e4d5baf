import { expect, it } from 'vitest';
import { startDaemon } from '../support/daemon.js';
import { MOSQUITTO } from '../support/mosquitto.js';
import { operatedDaemon } from '../support/operated.js';
import { describeWith, until } from '../support/processes.js';

describeWith(MOSQUITTO, 'the queue command', () => {
  it('skips a message, flushes a target and sends a dead letter elsewhere, with the daemon running or not', async () => {
    const world = await operatedDaemon();
    const { source, hook, folder, run, daemon } = world;
    Object.assign(world, { status: 503, headers: { 'retry-after': '3600' } });
    for (const text of ['1', '2', '3', '4']) await source.publish('note/a', text);
    await until(() => daemon.output.includes('is unavailable'));

    expect(await run('queue', 'skip', 'http:hook')).toMatchObject({ status: 0, stdout: 'Skipped: 1 message\n' });
    expect(await run('queue', 'retry', '--to', 'file:uot')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('did you mean file:out'),
    });
    await run('queue', 'retry', '--to', 'file:out');
    await expect.poll(() => folder.read('out')).toBe('1\n');

    await daemon.stop();
    expect((await run('queue', 'flush')).status).toBe(1);
    await run('queue', 'skip', 'http:hook');
    expect((await run('queue', 'retry', '--to', 'file:out')).stdout).toBe('Queued again: 1 dead letter\n');
    const second = await startDaemon(folder);
    await expect.poll(() => folder.read('out')).toBe('1\n2\n');

    await until(() => second.output.includes('is unavailable'));
    world.status = 200;
    hook.requests.length = 0;
    expect((await run('queue', 'flush')).stdout).toBe('Tried again now: 1 waiting target\n');
    await expect.poll(() => hook.requests.map(({ text }) => text)).toEqual(['3', '4']);
  });
});
