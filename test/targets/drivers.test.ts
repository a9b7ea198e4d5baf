import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, it } from 'vitest';
import { optionalDependencies } from '../../package.json';
import { tempFolder } from '../support/processes.js';
import { withResolveHook } from '../support/resolve-hook.js';

const MAIN = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const SECTIONS = {
  '@homebridge/dbus-native': "[config:dbus]\nbus = unix:path=/nonexistent\ntargets = {'t': ['Warning']}",
  '@serialport/bindings-cpp': "[config:serial]\ntargets = {'t': ['/nonexistent']}",
  amqplib: "[config:amqp]\nuri = amqp://127.0.0.1:1\ntargets = {'t': ['', 'queue']}",
  ssh2: "[config:ssh]\nhost = 127.0.0.1\nport = 1\nuser = u\npass = p\ntargets = {'t': ['true']}",
};

it('names each optional driver that is missing, with the command that installs it', () => {
  const drivers = Object.keys(optionalDependencies);
  const folder = tempFolder({
    'mqttwarn.ini': ['[defaults]\nembedded_broker = True', ...drivers.map((name) => SECTIONS[name])].join('\n'),
  });
  const hook = `(name, context, next) => next(${JSON.stringify(drivers)}.includes(name) ? 'absent-driver' : name, context)`;
  const args = [...withResolveHook(hook), MAIN, 'check', '--connect'];
  const { stdout } = spawnSync(process.execPath, args, { cwd: folder.path, encoding: 'utf8' });
  for (const name of drivers) expect(stdout).toContain(`npm install ${name}`);
});
