// A remote Apprise configuration, as the commands and the daemon meet it.
import { expect, it } from 'vitest';
import { mqttwarn } from '../support/daemon.js';
import { tempFolder } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

async function configured(status: number) {
  const server = await startRecorder(() => ({ status, body: 'ops=json://127.0.0.1:1' }));
  const sections = `[config:apprise]\nconfig = ${server.url}/get/SeCret\n[door]\ntargets = apprise:ops`;
  const folder = tempFolder({
    'mqttwarn.ini': `[defaults]\nembedded_broker = True\nport = 0\nstate_dir = state\n${sections}`,
  });
  return { requests: server.requests, run: (...args: string[]) => mqttwarn(folder, args) };
}

it('is only noted by a check without --connect', async () => {
  const { run, requests } = await configured(200);
  expect(await run('check')).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/is not fetched.*\n.*1 warning/),
  });
  expect(requests).toEqual([]);
  expect(await run('check', '--connect')).toMatchObject({ status: 0, stdout: expect.stringContaining('json://') });
});

it.each([
  [503, 1],
  [404, 2],
])('that answers %i ends the start with status %i', async (answer, status) => {
  const result = await (await configured(answer)).run();
  expect(result).toMatchObject({ status, stderr: expect.stringContaining(`answered ${answer}`) });
  expect(result.stderr).not.toContain('SeCret');
});

it('has one target stand for its URLs in a trial that sends nothing', async () => {
  const { run, requests } = await configured(200);
  const stdout = expect.stringContaining('the remote URLs of apprise');
  expect(await run('try', 'door', 'open')).toMatchObject({ status: 0, stdout });
  expect(requests).toEqual([]);
});
