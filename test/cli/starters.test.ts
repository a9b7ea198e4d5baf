import { expect, it } from 'vitest';
import { mqttwarn } from '../support/daemon.js';
import { describeWith, tempFolder } from '../support/processes.js';

async function starterFolder() {
  const folder = tempFolder();
  folder.write('mqttwarn.ini', (await mqttwarn(folder, ['make-config'])).stdout);
  return folder;
}

/** Does what the comment at the top of the functions file says. */
async function followInstructions(file: string, ...flags: string[]) {
  const folder = await starterFolder();
  const { stdout: code } = await mqttwarn(folder, ['make-udf', ...flags]);
  const rule = code.match(/(?<=^(?:\/\/ )? {4})(?:\[batteries\]|\w+ = .*)$/gm)?.join('\n');
  const ini = folder.read('mqttwarn.ini').replace('# functions = udf.py', `functions = ${file}`);
  folder.write(file, code);
  folder.write('mqttwarn.ini', `${ini}\n${rule}\n[cron]\nheartbeat = 60\n`);
  const { stdout, stderr } = await mqttwarn(folder, ['try', 'devices/door/status', '{"battery": 7}']);
  expect(stderr).toBe('');
  expect(stdout).toMatch(/log:error[\s\S]*The battery of door is down to 7%/);
}

it('makes a configuration that passes the strict check by itself', async () => {
  expect(await mqttwarn(await starterFolder(), ['check', '--strict'])).toMatchObject({
    status: 0,
    stdout: 'mqttwarn.ini: 3 rules, 5 targets, all fine\n',
  });
});

it('makes functions in JavaScript that work as they say', () => followInstructions('udf.mjs', '--language=javascript'));

it('makes functions in TypeScript that work as they say', () => followInstructions('udf.ts', '--language=typescript'));

describeWith({ python3: 'python3' }, 'by default', () => {
  it('makes functions in Python that work as they say', () => followInstructions('udf.py'));
});
