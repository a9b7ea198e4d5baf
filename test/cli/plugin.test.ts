import { expect, it } from 'vitest';
import { mqttwarn } from '../support/daemon.js';
import { type Folder, tempFolder } from '../support/processes.js';

function send(folder: Folder, plugin: string, flags: Record<string, unknown>) {
  const args = Object.entries(flags).map(([flag, json]) => `--${flag}=${JSON.stringify(json)}`);
  return mqttwarn(folder, [`--plugin=${plugin}`, ...args]);
}

it('sends one message with no configuration file', async () => {
  const folder = tempFolder();
  const flags = {
    options: { addrs: ['{room}.txt'], message: 'Hi' },
    data: { room: 'hall' },
    config: { append_newline: true },
  };
  expect([(await send(folder, 'file', flags)).status, folder.read('hall.txt')]).toEqual([0, 'Hi\n']);
});

it("takes the file's section and targets, even where it is not launched", async () => {
  const ini =
    "[defaults]\nlaunch = log\n[config:notes]\nmodule = file\nappend_newline = True\ntargets = {'a': ['a.txt']}";
  const folder = tempFolder({ 'mqttwarn.ini': ini });
  await send(folder, 'notes', { options: { target: 'a', message: 'Hi' } });
  expect(folder.read('a.txt')).toBe('Hi\n');
});

it("runs a user's plugin", async () => {
  const code =
    'export const plugin = (srv, { addrs, title, config, priority }) => srv.logging.warn(addrs[0], title, config.n, priority)';
  const flags = { options: { addrs: ['to'], title: 'About', message: 'Hi', priority: 2 }, config: { n: 5 } };
  expect(await send(tempFolder({ 'mine.mjs': code }), 'mine.mjs', flags)).toMatchObject({
    status: 0,
    stderr: expect.stringContaining('to About 5 2'),
  });
});

it.each([
  ['noop', { options: { message: 'fail' } }, 1, 'Cannot deliver to noop'],
  ['file', { options: { message: 'Hi' } }, 2, 'path is missing'],
  ['fiel', { options: {} }, 2, 'did you mean file?'],
  ['file', { options: { addrs: ['f'] }, config: { overwrite: 'maybe' } }, 2, '--config: error: overwrite must be'],
  ['log', { options: ['info'] }, 2, '--options must be a JSON object'],
  ['log', {}, 2, '--plugin needs'],
])('fails for %s with %j', async (plugin, flags, status, reason) => {
  expect(await send(tempFolder(), plugin, flags)).toMatchObject({ status, stderr: expect.stringContaining(reason) });
});
