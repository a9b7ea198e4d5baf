import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import ssh2 from 'ssh2';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished, vi } from 'vitest';
import { knownKeys } from '../../../targets/devices/shared/known-hosts.js';
import ssh from '../../../targets/devices/ssh.js';
import { accepts, describeWith, Folder, freePort, Process, tempFolder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';

const user = os.userInfo().username;
let home: Folder;

beforeEach(() => {
  home = tempFolder();
  vi.stubEnv('HOME', home.path).stubEnv('SSH_AUTH_SOCK', undefined);
  return () => vi.unstubAllEnvs();
});

it('reads the patterns of known_hosts', () => {
  const file =
    '# note\n*.lan,!guest.lan ssh-rsa AAAA1\n@cert-authority * ssh-rsa AAAA2\n[nas.lan]:2222 ssh-ed25519 AAAA3\n';
  const types = (host: string, port: number) => knownKeys(file, host, port).map(({ type }) => type);
  expect([types('NAS.lan', 22), types('guest.lan', 22), types('nas.lan', 2222)]).toEqual([
    ['ssh-rsa'],
    [],
    ['ssh-ed25519'],
  ]);
});

describeWith({ sshd: 'openssh-server', 'ssh-keygen': 'openssh-client' }, 'on OpenSSH', () => {
  let keys: Folder;
  let server: Process;
  let port: number;

  beforeAll(async () => {
    [keys, port] = [new Folder(), await freePort()];
    const kinds = { host: 'ed25519', second_host: 'ecdsa', user: 'ed25519', locked: 'ecdsa' };
    for (const [name, kind] of Object.entries(kinds)) {
      const passphrase = name === 'locked' ? 'open sesame' : '';
      execFileSync('ssh-keygen', ['-q', '-t', kind, '-a', '1', '-N', passphrase, '-f', keys.file(name)]);
    }
    const config = `ListenAddress 127.0.0.1:${port}
HostKey ${keys.file('host')}
HostKey ${keys.file('second_host')}
AuthorizedKeysFile ${keys.file('user.pub')} ${keys.file('locked.pub')}
AuthenticationMethods publickey
SetEnv HOME=${keys.path}
PermitUserRC no
PidFile none
StrictModes no`;
    // As root, sshd insists on this empty folder, which the system makes only when it starts its own.
    if (process.getuid?.() === 0) fs.mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
    server = new Process('sshd', ['-D', '-e', '-f', keys.write('sshd_config', config)]);
    await server.ready(() => accepts(port));
  });

  afterAll(async () => {
    await server.stop();
    keys.remove();
  });

  const trust = (key: string, marker = '') =>
    home.write('.ssh/known_hosts', `${marker}[127.0.0.1]:${port} ${keys.read(`${key}.pub`)}`);
  const open = (command: string, options = {}) =>
    openService(ssh, {
      options: { host: '127.0.0.1', port, user, key_file: keys.file('user'), ...options },
      address: [command],
    });

  it('runs commands with their arguments as text, over one connection', async () => {
    trust('host');
    const out = home.file('out');
    const section = open(`echo %s__%s >> ${out}`);
    await section.send('{"args": ["$(id); `id` it\'s", 21.0]}');
    await section.at([`echo "$SSH_CONNECTION" %s >> ${out}`]).send('{"args": "one"}', '{"args": ["one"]}');
    await section.at([`echo fixed >> ${out}`]).send('no JSON');
    const [first, second, third, fourth] = home.read('out').split('\n');
    expect([first, third, fourth]).toEqual(["$(id); `id` it's__21.0", second, 'fixed']);
    for (const payload of ['text', '{"args": "one"}', '{"args": [{"a": 1}, 2]}']) {
      expect(await section.outcome(payload)).toMatch(/^rejected: .*"args"/);
    }
  });

  it('does not repeat a command that failed, was given up or lost its connection', async () => {
    trust('host');
    expect(await open('echo broken >&2; exit 3').outcome()).toBe('rejected: the command ended with status 3: broken');
    expect(await open('kill $PPID').outcome()).toMatch(/^rejected: the command did not finish/);
    const endless = open(`while echo on; do echo >> ${home.file('beats')}; sleep 0.1; done`);
    const outcome = endless.outcome();
    await until(() => home.read('beats').length > 2);
    await endless.session.close();
    expect(await outcome).toMatch(/^rejected: the command did not finish/);
  });

  it('runs nothing on a server whose key is unknown, changed or revoked', async () => {
    const touch = open(`touch ${home.file('ran')}`);
    const [, fingerprint] = `${execFileSync('ssh-keygen', ['-lf', keys.file('host.pub')])}`.split(' ');
    expect(await touch.outcome()).toContain(
      `unavailable: cannot log in to 127.0.0.1:${port}: its key is unknown; if ${fingerprint}`,
    );
    trust('user');
    expect(await touch.outcome()).toMatch(/^unavailable: .*not the one that is known/);
    trust('host', '@revoked ');
    expect(await touch.outcome()).toMatch(/^unavailable: .*revoked/);
    expect(fs.existsSync(home.file('ran'))).toBe(false);
    expect(await open('true', { host_key: fingerprint }).outcome()).toBe('delivered');
  });

  it('takes all but the alias from the OpenSSH files, where the name is hashed and the key a second one', async () => {
    execFileSync('ssh-keygen', ['-H', '-f', trust('second_host')], { stdio: 'ignore' });
    home.write('.ssh/id_nas', keys.read('user'));
    home.write(
      '.ssh/config',
      `Host nas\n  HostName 127.0.0.1\n  port ${port}\n  User ${user}\n  IdentityFile ~/.ssh/id_nas\n`,
    );
    expect(await openService(ssh, { options: { host: 'nas' }, address: ['true'] }).outcome()).toBe('delivered');
  });

  it('unlocks a key, and waits when the login is refused', async () => {
    trust('host');
    expect(await open('true', { key_file: keys.file('locked'), passphrase: 'open sesame' }).probe()).toBe(true);
    expect(await open('true', { key_file: keys.file('host') }).outcome()).toMatch(/^unavailable: .*authentication/);
  });

  // OpenSSH would check a password against the accounts of the system.
  it.each(['password', 'keyboard-interactive'])('logs in by %s', async (method) => {
    const commands: string[] = [];
    const device = new ssh2.Server({ hostKeys: [keys.read('host')] }, (client) => {
      client
        .on('error', () => {})
        .on('authentication', (login) => {
          const check = (password: string) => (password === 'secret' ? login.accept() : login.reject());
          if (login.method !== method) login.reject([method]);
          else if (login.method === 'password') check(login.password);
          else login.prompt('Password:', ([answer]) => check(answer));
        });
      client.on('session', (accept) =>
        accept().on('exec', (start, _, { command }) => {
          commands.push(command);
          start().close();
        }),
      );
    });
    await once(device.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void device.close());
    const options = {
      port: device.address().port,
      pass: 'secret',
      key_file: undefined,
      host_key: keys.read('host.pub'),
    };
    await open('reload %s', options).send('{"args": "now"}');
    expect(commands).toEqual(['reload now']);
  });
});
