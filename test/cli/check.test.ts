import { expect, it } from 'vitest';
import { mqttwarn } from '../support/daemon.js';
import { freePort, tempFolder } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

const check = (ini: string, ...flags: string[]) => mqttwarn(tempFolder({ 'mqttwarn.ini': ini }), ['check', ...flags]);
const WITH_WARNING = '[config:noop]\n[a]\ntargets = noop\nfromat = x';

it('passes a file with warnings, unless it is strict', async () => {
  const stdout = expect.stringMatching(/^mqttwarn.ini:4: warning: .*\nmqttwarn.ini: 1 rule, 1 target, 1 warning\n$/);
  expect(await check(WITH_WARNING)).toMatchObject({ status: 0, stdout });
  expect(await check(WITH_WARNING, '--strict')).toMatchObject({ status: 2, stdout });
});

it('reports the errors of settings, services and rules together, also as JSON', async () => {
  const { status, stdout } = await check(
    '[a]\ntargets = nope\nqos = 7\n[config:nope]\n[defaults]\nport = port',
    '--json',
  );
  const report = JSON.parse(stdout);
  expect([status, report.ok, report.errors]).toEqual([2, false, 3]);
  expect(report.diagnostics).toMatchObject([3, 4, 6].map((line) => ({ level: 'error', file: 'mqttwarn.ini', line })));
});

it('names a file that is missing', async () => {
  expect(await mqttwarn(tempFolder(), ['check', '--config-file', 'other.ini'])).toMatchObject({
    status: 2,
    stdout: expect.stringContaining('other.ini: there is no such file'),
  });
});

it('probes the broker and each target only with --connect, and shows no secret', async () => {
  const server = await startRecorder(({ path, query }) =>
    path.endsWith('/ping')
      ? {}
      : query.apikey === 'good-key'
        ? { body: '<prowl><success code="200"/></prowl>' }
        : { status: 401, body: 'bad-key?' },
  );
  const port = await freePort();
  const ini = `[defaults]\nhostname = 127.0.0.1\nport = ${port}
[config:prowl]\nbase_url = ${server.url}\ntargets = {'good': ['good-key'], 'bad': ['bad-key']}\n[config:noop]
[config:mattermost]
targets = {'town': ['${server.url}/hooks/a1']}`;
  expect([(await check(ini)).status, server.requests]).toEqual([0, []]);

  const { status, stdout } = await check(ini, '--connect');
  expect(status).toBe(1);
  expect(stdout.split('\n')).toEqual([
    expect.stringMatching(new RegExp(`^failed +broker 127.0.0.1:${port} .*ECONNREFUSED`)),
    expect.stringMatching(/^ok +prowl:good$/),
    expect.stringMatching(/^failed +prowl:bad .*401/),
    expect.stringMatching(/^untested +noop:default/),
    expect.stringMatching(/^untested +mattermost:town +the server answers, but the webhook/),
    'mqttwarn.ini: no rules, 4 targets, 2 failed connections, 2 untested connections',
    '',
  ]);
  expect(stdout).not.toContain('bad-key');
});
