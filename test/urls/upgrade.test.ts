// A configuration and a journal of release 1.0 keep their meaning. The ids are those that it gave.

import { chmodSync } from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { tempFolder } from '../support/processes.js';
import { setUp } from '../support/setup.js';
import { readUrl, sendTo } from '../support/urls.js';

function installApprise() {
  const folder = tempFolder({ apprise: '' });
  chmodSync(folder.file('apprise'), 0o755);
  vi.stubEnv('PATH', folder.path);
  onTestFinished(() => void vi.unstubAllEnvs());
}

it.each([
  ['tgram://1:A/5', 'telegram:c49cd15f22b3'],
  ['ntfys://h/home?priority=high', 'ntfy:62149222f6f1'],
  ['mailto://jane:pw@gmail.com', 'smtp:cfabb8055778'],
  ['json://h/hook', 'webhook:e906406b641c'],
])('keeps the id of %s', async (url, id) => {
  expect((await readUrl(url)).targets).toMatchObject([{ id }]);
});

it.each([
  ['resend://key:house@example.org/a@example.org/b@example.org', 'apprise:def868ad9ac2'],
  ['join://key?verify=no&rto=9', 'apprise:c5da0a988dcb'],
  ['xmpps://house:pw@example.org/jane', 'apprise:45c183cd0fd9'],
  ['matrixs://token@h?mode=hookshot', 'apprise:d28d3a77ca5a'],
  ['mmost://h/token?mode=bot&to=id1', 'apprise:aa382a65e3ec'],
  [`pover://user@token?key=${'0f'.repeat(32)}`, 'apprise:88d9ddb337c4'],
  ['mailto://jane%40example.org:pw@smtp.office365.com', 'smtp:74a5410eef93'],
  ['mailto://h.example?to=a@x.example%20b@x.example', 'smtp:48c352b3e0b4'],
  ['mailto://jane:pw@gmail.com?format=markdown&+X-A=1', 'smtp:cfabb8055778'],
  ['pover://user@token?retry=3&format=markdown', 'pushover:b708b4e2f649'],
  ['tgram://1:A/5?overflow=split', 'telegram:c49cd15f22b3'],
  ['slack://T1/B1/c3?blocks=yes&format=text', 'slack:7bcccd618dd0'],
  ['mailgun://a@example.org/key/Bo:b@example.org', 'mailgun:eaab167478c6'],
  ['zulip://bot@org/key?to=a/b', 'zulip:78f9672d3e7a'],
])('gives every target of %s its former id', async (url, id) => {
  installApprise();
  const { targets } = await readUrl(url);
  expect(targets.map(({ formerIds }) => formerIds)).toEqual(targets.map(() => expect.arrayContaining([id])));
});

it('gives a URL in a section the former id under that name', async () => {
  const { targets } = await setUp(
    "[config:sms]\nmodule = apprise\nbaseuri = vonage://k:s@15551230000\ntargets = {'t': ['+15551234567']}",
  );
  expect(targets.all[0].formerIds).toContain('sms:5f0b0fd69f25');
});

describe('with the apprise program installed', () => {
  it.each([
    ['notify = join://key', 'join', []],
    ['notify = join://key\nformat.apprise = Hello', 'apprise', []],
    ['notify = join://key?emojis=yes', 'apprise', [/warning: .*left to the apprise program.*emojis/]],
    ['notify = threema://*MYHOUSE@secret', 'apprise', [/warning: .*left to the apprise program.*recipient is missing/]],
    ['notify = o365://jane@outlook.com/client/token', 'apprise', [/left to the apprise program.*token_file/]],
    ['notify = matrixs://token@h/@jane', 'apprise', [/left to the apprise program.*encrypted/]],
    ['notify = gotify://h/key?emojis=yes', 'gotify', [/no effect: emojis/]],
  ])('sends %j through %s', async (rule, name, warnings) => {
    installApprise();
    const { targets, messages } = await setUp(`[a]\n${rule}`);
    expect(targets.all).toMatchObject([{ service: { name } }]);
    expect(messages()).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
  });
});

describe("a user's plugin", () => {
  const plugin = `import { appendFileSync } from 'node:fs';
export function plugin(srv, item) { appendFileSync(item.addrs[0], item.message); }`;

  it.each([
    ['[config:line]', 'line.mjs'],
    ['[config:line]', 'services/line.mjs'],
    ['[config:chat]\nmodule = line', 'line.mjs'],
  ])('beats the later service of %j as %s', async (heading, file) => {
    const out = tempFolder();
    const { targets, messages } = await setUp(`${heading}\ntargets = {'t': ['${out.file('sent')}']}`, {
      files: { [file]: plugin },
    });
    await sendTo(targets.all, 'mine');
    expect([messages(), out.read('sent')]).toEqual([[], 'mine']);
  });

  it('is reported when it is broken, and not replaced', async () => {
    const { messages } = await setUp('[config:jira]', { files: { 'jira.mjs': 'export function plugin(' } });
    expect(messages()).toEqual([expect.stringMatching(/error: cannot load jira/)]);
  });

  it.each([
    ['join', 'export const helper = 1;'],
    ['prowl', plugin],
  ])('is not what %s.mjs is taken for, as other code or beside a service of release 1.0', async (name, code) => {
    const { targets, messages } = await setUp(`[config:${name}]\ntargets = {'t': ['key']}`, {
      files: { [`${name}.mjs`]: code },
    });
    expect([messages(), targets.all[0].address]).toMatchObject([[], { api_key: 'key' }]);
  });

  it('keeps its scheme', async () => {
    const code = `import { defineService, z } from 'mqttwarn-ts';
export default defineService({
  summary: '', example: '', options: z.object({}), address: z.unknown(), open: () => ({ send() {} }),
  schemes: [{ names: ['line', 'mmost'], form: '', example: '', read: (url) => ({ addresses: [url.param('mode')] }) }],
});`;
    const ini = '[config:mine]\nmodule = mine.mjs\n[a]\nnotify = line://t=/U1 mmost://h/token?mode=bot';
    const { targets } = await setUp(ini, { files: { 'mine.mjs': code } });
    expect(targets.all.map(({ service }) => service.name)).toEqual(['mine', 'mine']);
  });
});
