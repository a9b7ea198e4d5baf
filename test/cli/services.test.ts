import { expect, it } from 'vitest';
import { ALIASES, readCatalog } from '../../src/service/catalog.js';
import { mqttwarn } from '../support/daemon.js';
import { tempFolder } from '../support/processes.js';

const services = (...args: string[]) => mqttwarn(tempFolder(), ['services', ...args]);

it('lists every service on a line that begins with its name', async () => {
  const names = (await services()).stdout.match(/^\S+/gm);
  expect(names?.sort()).toEqual([...readCatalog().keys(), ...ALIASES.keys()].sort());
});

it("shows a service's options, address and example", async () => {
  const { stdout } = await services('file');
  expect(stdout).toMatch(/^ {2}append_newline +.*\(True or False; default False\)$/m);
  expect(stdout).toMatch(/^Address: \[path, .*\n {2}path +.*required\)$/m);
  expect(stdout).toContain('[config:file]\n');
});

it('answers in JSON, also to an alias', async () => {
  expect(JSON.parse((await services('http_urllib', '--json')).stdout)).toMatchObject({
    name: 'http',
    aliases: ['http_urllib'],
    address: { parts: expect.arrayContaining([expect.objectContaining({ name: 'url', required: true })]) },
  });
});

it('guesses at a misspelt name', async () => {
  expect(await services('telegarm')).toMatchObject({ status: 2, stderr: expect.stringContaining('mean telegram?') });
});
