import fs from 'node:fs';
import path from 'node:path';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createMask } from '../../src/base/secrets.js';
import { classify } from '../../src/service/outcome.js';
import type { Target } from '../../src/service/target.js';
import { tempFolder } from '../support/processes.js';
import { asProvider } from '../support/providers.js';
import { startRecorder } from '../support/recorder.js';
import { setUp } from '../support/setup.js';
import { divertRequests, SNAPSHOT, sendTo } from '../support/urls.js';

const listed = (found: unknown) => (Array.isArray(found) ? (found as Target[]) : []);
const hosts = (found: unknown) =>
  listed(found)
    .map(({ label }) => /\/\/(\w+)/.exec(label)?.[1])
    .join(' ');

// Whether this machine has Apprise makes no difference.
beforeEach(() => {
  vi.stubEnv('PATH', tempFolder().path);
  onTestFinished(() => void vi.unstubAllEnvs());
});

describe('notify', () => {
  it('gives each URL and recipient one target, whichever rules name it', async () => {
    const { targets, messages, configuration } = await setUp(`
[door]
notify = tgram://123:SeCretKey/1/2   ; both phones
    json://jane:pa55word@h/a, json://h/b
[window]
notify = ['tgram://123:SeCretKey/2']
[failover]
notify = 'json://h/b'
`);
    expect(messages()).toEqual([]);
    const door = targets.notifiedBy('door');
    expect(door.map(({ label }) => label)).toEqual([
      'tgram://***/1/2',
      'tgram://***/1/2 #2',
      'json://h/***',
      'json://h/*** #2',
    ]);
    expect(targets.notifiedBy('window')[0]).toBe(door[1]);
    expect(targets.notifiedBy('failover')[0]).toBe(door[3]);
    expect(targets.all).toEqual(door);
    expect(createMask(configuration.secrets)('123:SeCretKey pa55word')).toBe('*** ***');
  });

  it.each([
    [
      'gotify://push.example?token=SeCret',
      /:2: error: the URL of notify in \[a\] \(gotify:\/\/…\): token is missing.*write gotify\(s\)/s,
    ],
    ['json://h\n json://jane:Se/Cret@h', /error: URL 2 of notify .*in a password, write \/ as %2F/],
    ['SeCret', /error: .*does not begin with scheme:\/\//],
    ['tgran://1:SeCret/5', /tgran:\/\/ is not built in.*did you mean tgram/s],
    ['pjet://SeCret@h', /error: .*pjet:\/\/ is not built in.*apprise program.*apprise:\/\/host\/key/s],
    ['mailto://a:SeCret@h?pgp=encrypt', /this form of mailto:\/\/ is not built in/],
    ['msteams://a@b/c/SeCret', /warning: .*retired the connectors/],
    ['mailto://a:SeCret@outlook.com', /warning: .*retired logins by password.*o365/],
    ['https://h/SeCret', /error: .*jsons:\/\//s],
    ['json://h?colour=SeCret', /warning: .*no effect: colour/],
  ])('explains %j without its secret', async (url, message) => {
    const { messages } = await setUp(`[a]\nnotify = ${url}`);
    expect(messages()).toEqual([expect.stringMatching(message)]);
    expect(messages()[0]).not.toContain('Cret');
  });

  it('takes a scheme from a plugin', async () => {
    const plugin = `import { appendFileSync } from 'node:fs';
import { defineService, positional, secret, z } from 'mqttwarn-ts';
export default defineService({
  summary: '', example: '', options: z.object({}), address: positional({ key: secret }),
  schemes: [{ names: ['pager'], form: 'pager://key', example: 'pager://k', read: (url) => ({ addresses: [[url.host]] }) }],
  open: () => ({ send: ({ address, message }) => appendFileSync(new URL('sent', import.meta.url), address.key + message) }),
});`;
    const ini = '[config:pager]\nmodule = pager.mjs\n[a]\nnotify = pager://SeCret';
    const { targets, messages, folder } = await setUp(ini, { files: { 'pager.mjs': plugin } });
    await sendTo(targets.notifiedBy('a'), ' beep');
    expect([messages(), targets.all[0].label, folder.read('sent')]).toEqual([[], 'pager://***', 'SeCret beep']);
  });

  it('hands any other scheme to the apprise program, with no secret on its command line', async () => {
    const folder = tempFolder({
      apprise: `#!${process.execPath}
const fs = require('node:fs'), args = process.argv.slice(2), input = fs.readFileSync(0, 'utf8');
const [config, attached] = args.filter((arg) => /^--(config|attach)=/.test(arg)).map((arg) => arg.replace(/.*?=/, ''));
const seen = { args, input, config, url: fs.readFileSync(config, 'utf8'), size: attached && fs.statSync(attached).size };
fs.writeFileSync(__dirname + '/seen', JSON.stringify(seen));
process.exit(input === 'fail' ? 1 : 0);`,
    });
    fs.chmodSync(folder.file('apprise'), 0o755);
    vi.stubEnv('PATH', folder.path);
    const { targets, messages } = await setUp(
      "[config:apprise]\nbaseuri = pjet://SeCret@h/x?a=1\ntargets = {'t': ['+1']}",
    );
    await sendTo(targets.all, { payload: SNAPSHOT, body: 'Body', title: '-Title', severity: 'warning' });
    const seen = JSON.parse(folder.read('seen'));
    expect(seen).toMatchObject({ input: 'Body', url: 'pjet://SeCret@h/x?a=1&to=%2B1\n', size: SNAPSHOT.length });
    expect(seen.args).toEqual(expect.arrayContaining(['--title=-Title', '--notification-type=warning']));
    expect(`${seen.args} ${targets.all[0].label} ${messages()}`).not.toContain('SeCret');
    expect(fs.existsSync(path.dirname(seen.config))).toBe(false);
    expect(await sendTo(targets.all, 'fail').catch(classify)).toBe('failed');
  });
});

describe('the apprise sections of mqttwarn', () => {
  it('add sender and recipients to their URLs, and lend them their name and policy', async () => {
    const { targets, messages } = await setUp(`
[config:mail]
module = 'apprise_single'
baseuri = 'mailtos://smtp_username:smtp_password@mail.example.org?format=text'
sender = 'monitoring@example.org'
sender_name = 'Example Monitoring'
max_age = 1h
targets = {'demo': ['foo@example.org', 'bar@example.org']}
[config:many]
module = 'apprise_multi'
targets = {
   'http': [{'baseuri': 'json://a:1234/mqtthook'}, {'baseuri': 'json://b:5555/foobar'}],
   'mail': [{'baseuri': 'mailtos://u:p@c?format=html', 'recipients': ['foo@example.org'], 'sender': 'm@example.org'}],
   }
`);
    expect(messages()).toEqual([]);
    const options = { sender: 'monitoring@example.org', sender_name: 'Example Monitoring', username: 'smtp_username' };
    expect(targets.find('mail:demo')).toMatchObject(
      ['foo', 'bar'].map((name) => ({
        address: [`${name}@example.org`],
        service: { name: 'mail', options, policy: { max_age: 3_600_000 } },
      })),
    );
    expect([hosts(targets.find('many:http')), hosts(targets.find('many'))]).toEqual(['a b', 'a b c']);
  });

  it.each(['mailtos://u:p@example.org', 'resend://key:u@example.org'])(
    'warn that mqttwarn sends %s as HTML',
    async (url) => {
      const { messages } = await setUp(`[config:apprise]\nbaseuri = ${url}\n[a]\nnotify = ${url}`);
      expect(messages()).toEqual([expect.stringMatching(/:2: warning: .*plain text.*add format=html/)]);
    },
  );

  it('pass on how a message looks, but not where it goes', async () => {
    const requests = await divertRequests(asProvider('ntfy'));
    const urls = "[{'baseuri': 'ntfy://h/home?priority=low'}, {'baseuri': 'json://h?:sound=bell'}]";
    const { targets } = await setUp(`[config:apprise_multi]\ntargets = {'all': ${urls}}`);
    const payload = { ':sound': 'wave', ':to': 'x', tags: ['a', 'b'], priority: 'nonsense', to: 'other', token: 'x' };
    await sendTo(targets.all, JSON.stringify(payload));
    expect(requests).toMatchObject([
      { json: { topic: 'home' }, headers: { 'x-tags': 'a,b', 'x-priority': 'low' } },
      { json: { sound: 'wave' } },
    ]);
    expect([requests[0].headers.authorization, requests[1].json.to]).toEqual([undefined, undefined]);
  });

  it('let no payload choose among the recipients of an Apprise API server', async () => {
    const requests = await divertRequests();
    const { targets } = await setUp('[config:apprise]\nbaseuri = apprise://h/key?tags=ops');
    await sendTo(targets.all, '{"tags": "all"}');
    expect(requests).toMatchObject([{ form: { tag: 'ops' } }]);
  });

  it('stop the start at a malformed URL among good ones', async () => {
    const { messages } = await setUp(
      "[config:apprise_multi]\ntargets = {\n 'a': [{'baseuri': 'json://h'}, {'baseuri': 'discord://42'}]}",
    );
    expect(messages()).toEqual([expect.stringMatching(/:3: error: a URL of apprise_multi:a .*token is missing/)]);
  });
});

describe("Apprise's configuration files", () => {
  const text = `# comment
ops, Night = json://a
ops=json://b
dev=json://c
json://d
staff = ops, dev
company = staff, company
include more/extra.yml
`;
  const yaml = `version: 1
tag: shared
groups:
  - team, crew:
      - first: a comment
  - crew: second
include: ../apprise.cfg
urls:
  - json://e
  - json://f:
      - tag: first
        +X-Code: 007
      - tags: [second]
        method: put
    headers: {X-Site: lab}
`;
  const files = { 'apprise.cfg': text, 'more/extra.yml': yaml };

  it.each([
    ['apprise', 'a b c d e f f'],
    ['apprise:all', 'a b c d e f f'],
    ['apprise:OPS', 'a b'],
    ['apprise:ops+night', 'a'],
    ['apprise:company', 'a b c'],
    ['apprise:shared', 'e f f'],
    ['apprise:team', 'f'],
    ['apprise:crew', 'f f'],
  ])('make %s a filter of tags', async (reference, selected) => {
    const { targets, messages } = await setUp('[config:apprise]\nconfig = apprise.cfg', { files });
    expect([messages(), hosts(targets.find(reference))]).toEqual([[], selected]);
  });

  it('apply the overrides of a URL', async () => {
    const requests = await divertRequests();
    const { targets } = await setUp('[config:apprise]\nconfig = apprise.cfg', { files });
    await sendTo(listed(targets.find('apprise:crew')));
    expect(requests).toMatchObject([
      { method: 'POST', headers: { 'x-code': '007', 'x-site': 'lab' } },
      { method: 'PUT', headers: { 'x-site': 'lab' } },
    ]);
    expect(targets.find('apprise:nobody')).toMatchObject({ problem: 'no URL of apprise has the tags of nobody' });
  });

  it('take named filters, and always send to what is tagged so', async () => {
    const ini = "[config:apprise]\nconfig = a.cfg\ntargets = {'urgent': ['ops, night', 'dev'], 'ops': []}";
    const { targets } = await setUp(ini, { files: { 'a.cfg': text.replace(/include.*/, 'always=json://z') } });
    expect(['urgent', 'ops', 'nobody'].map((name) => hosts(targets.find(`apprise:${name}`)))).toEqual([
      'a c z',
      'a b z',
      'z',
    ]);
  });

  it('can come from a server, which cannot include a local file', async () => {
    const local = tempFolder({ private: 'json://private' }).file('private');
    const body = `urls: [json://r]\ninclude: [${local}, 'file://${local}']`;
    const server = await startRecorder(({ method }) => (method === 'GET' ? { body } : { status: 405 }));
    const { targets, messages } = await setUp(`[config:apprise]\nconfig = ${server.url}/get/SeCret`);
    expect(hosts(targets.all)).toBe('r');
    expect(messages()).toContainEqual(expect.stringMatching(/\/\*\*\*:2: error: .*remote file cannot include a local/));
  });

  it.each([
    [{}, /mqttwarn.ini:2: error: cannot read the Apprise configuration/],
    [{ 0: 'json://a\nSeCret!' }, /^0:2: error: this line is none of/],
    [{ 0: 'urls:\n  - json://a\n  - discord://SeCret' }, /^0:3: error: .*token is missing/],
    [{ 0: 'urls:\n  - "json://SeCret' }, /^0:2: error: this is not valid YAML/],
    [
      Object.fromEntries([0, 1, 2, 3, 4, 5, 6].map((n) => [n, `include ${n + 1}`])),
      /^5:1: error: .*nested more than 5 deep/,
    ],
  ])('report %j with file and line', async (files, message) => {
    const { messages } = await setUp('[config:apprise]\nconfig = 0', { files });
    expect(messages()).toEqual([expect.stringMatching(message)]);
    expect(messages()[0]).not.toContain('SeCret');
  });
});
