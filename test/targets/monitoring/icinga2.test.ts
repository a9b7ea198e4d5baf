import { execFileSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { expect, it, onTestFinished } from 'vitest';
import { HttpClient } from '../../../src/service/http.js';
import icinga2 from '../../../targets/monitoring/icinga2.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { accepts, describeWith, freePort, Process, tempFolder, until } from '../../support/processes.js';
import { asProvider } from '../../support/providers.js';
import { openService } from '../../support/service.js';
import { divertRequests } from '../../support/urls.js';

const login = { username: 'api', password: 's3cret' };

async function sent(address: unknown[], sample: object) {
  const requests = await divertRequests(asProvider('icinga2'));
  await openService(icinga2, { options: { host: 'https://icinga.example', ...login }, address }).send(sample);
  expect(requests).toMatchObject([{ origin: 'https://icinga.example:5665', path: '/v1/actions/process-check-result' }]);
  return requests[0]?.json;
}

it.each([
  ['disk', { priority: 7 }, 3],
  ['disk', { severity: 'failure' }, 2],
  ['disk', { priority: 2, severity: 'success' }, 0],
  [null, { priority: 2 }, 1],
])('gives the service %s for %j the state %i', async (service, sample, exit_status) => {
  expect(await sent(['nas', service], sample)).toMatchObject({ exit_status });
});

it('lets a format choose the object, but not a payload', async () => {
  const payload = '{"service": "other!x", "exit_status": 1, "note": "a\\", \\"host\\": \\"b"}';
  expect(await sent(['nas', 'disk'], { payload })).toEqual({
    service: 'nas!disk',
    exit_status: 1,
    plugin_output: payload,
    check_source: 'mqttwarn',
  });
  const format = '{{"service": "nas!fan", "plugin_output": "{note}"}}';
  expect(await sent(['nas', null, 'me'], { payload, format })).toEqual({
    service: 'nas!fan',
    exit_status: 0,
    plugin_output: 'a", "host": "b',
    check_source: 'me',
  });
});

describeWith({ icinga2: 'icinga2-bin', ...OPENSSL }, 'with Icinga 2', () => {
  it('sets the state of a service, trusting cacert', async () => {
    const [folder, port] = [tempFolder({ 'certs/.keep': '' }), await freePort()];
    const { cert } = makeCertificate(folder, 'certs/localhost');
    copyFileSync(cert, folder.file('certs/ca.crt'));
    const config = folder.write(
      'icinga2.conf',
      `object ApiListener "api" { bind_host = "127.0.0.1"; bind_port = ${port} }
      object Endpoint "localhost" {}
      object Zone "localhost" { endpoints = ["localhost"] }
      object ApiUser "api" { password = "s3cret"; permissions = ["*"] }
      object CheckCommand "passive" { command = ["true"] }
      object Host "nas" { check_command = "passive" }
      object Service "disk" { host_name = "nas"; check_command = "passive" }`,
    );
    const folders = ['Data', 'Log', 'Cache', 'Spool', 'InitRun', 'Zones'].map((kind) => `-D${kind}Dir=${folder.path}`);
    const account = [`-DRunAsUser=${userInfo().username}`, `-DRunAsGroup=${`${execFileSync('id', ['-gn'])}`.trim()}`];
    const server = new Process('icinga2', ['daemon', '-c', config, '-DNodeName=localhost', ...folders, ...account], {
      detached: true,
    });
    onTestFinished(async () => {
      if (server.running && server.child.pid) process.kill(-server.child.pid, 'SIGKILL');
      await server.exited;
    });
    await server.ready(() => accepts(port));

    const host = `https://127.0.0.1:${port}`;
    const disk = openService(icinga2, { options: { host, cacert: cert, ...login }, address: ['nas', 'disk'] });
    await until(() => disk.probe().catch(() => false));
    await disk.send({ payload: 'Nearly full', priority: 1 });
    await disk.at(['nas']).send({ priority: 2 });
    expect(await disk.at(['nas', 'absent']).outcome()).toMatch(/^unavailable: .*404/);
    expect(await openService(icinga2, { options: { host, ...login }, address: ['nas'] }).outcome()).toMatch(
      /^unavailable: .*certificate/,
    );

    const http = new HttpClient({ rejectUnauthorized: false });
    onTestFinished(() => http.close());
    const request = { auth: { user: 'api', password: 's3cret' }, signal: AbortSignal.timeout(10_000) };
    expect((await http.get(`${host}/v1/objects/services/nas!disk`, request)).json).toMatchObject({
      results: [{ attrs: { state: 1, last_check_result: { output: 'Nearly full', check_source: 'mqttwarn' } } }],
    });
  });
});
