import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { bin, version } from '../../package.json';
import { packageFile } from '../../src/base/package.js';
import { tempFolder } from '../support/processes.js';

const run = (file: string) => spawnSync(process.execPath, [file, '--version'], { encoding: 'utf8' });

it('runs the build', () => {
  expect(run(packageFile(bin.mqttwarn))).toMatchObject({ status: 0, stdout: `mqttwarn ${version}\n`, stderr: '' });
});

it.each([
  ['a clone', { 'scripts/build.mjs': '' }, 'Run "npm run build" in /'],
  ['an installed copy', {}, 'Clone its repository'],
])('says how to build %s that npm has not built', (_, files, fix) => {
  const launcher = readFileSync(packageFile(bin.mqttwarn));
  const folder = tempFolder({ ...files, 'package.json': '{"type": "module"}', [bin.mqttwarn]: launcher });
  expect(run(folder.file(bin.mqttwarn))).toMatchObject({ status: 2, stderr: expect.stringContaining(fix) });
});
