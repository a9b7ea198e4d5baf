// Where and as whom to log in: from the section, and from the user's OpenSSH files.
import { readFile } from 'node:fs/promises';
import os from 'node:os';
import type { AnyAuthMethod } from 'ssh2';
import { listOf, port, scalar, secret, text, Unavailable, z } from '../../../src/service/index.js';
import { type HostKey, knownKeys, parseHostKey } from './known-hosts.js';

const DEFAULT_KEYS = ['~/.ssh/id_ed25519', '~/.ssh/id_ecdsa', '~/.ssh/id_rsa'];

export const sshOptions = z.object({
  host: text.describe('The server, or with neither `user` nor `pass` a name from `~/.ssh/config`.'),
  port: port.prefault(22).describe('Its port.'),
  user: text.optional().describe('Account to log in as.'),
  pass: secret.optional().describe('Its password. Without it and `key_file`, the agent and the usual keys are tried.'),
  key_file: text.optional().describe('File with the private key.'),
  passphrase: secret.optional().describe('Passphrase of the key.'),
  known_hosts: text.optional().describe("File with the server's key; by default those that OpenSSH reads."),
  host_key: listOf(scalar('a public key or a SHA256: fingerprint', parseHostKey))
    .optional()
    .describe("The server's key or its fingerprint, in place of `known_hosts`."),
});

export type SshOptions = z.output<typeof sshOptions>;

interface SshAccount {
  host: string;
  port: number;
  username: string;
  /** In the order in which to try them. */
  logins: AnyAuthMethod[];
  hostKeys: HostKey[];
}

/** Read for each connection, so that a key which was added in the meantime counts. */
export async function findAccount(options: SshOptions): Promise<SshAccount> {
  const configured = await readClientConfig(options.user || options.pass ? undefined : options.host);
  const host = configured('hostname')[0]?.replaceAll('%h', options.host) ?? options.host;
  const port = Number(configured('port')[0] ?? options.port);
  const username = options.user || (configured('user')[0] ?? os.userInfo().username);

  const userFiles = configured('userknownhostsfile', ['~/.ssh/known_hosts']);
  const files = options.known_hosts ? [options.known_hosts] : [...userFiles, '/etc/ssh/ssh_known_hosts'];
  const listed = (await readExisting(files)).join('\n');
  const hostKeys = options.host_key ?? knownKeys(listed, host, port);
  return {
    host,
    port,
    username,
    hostKeys,
    logins: await loginsOf(options, username, configured('identityfile', DEFAULT_KEYS)),
  };
}

async function loginsOf(options: SshOptions, username: string, usualKeys: string[]): Promise<AnyAuthMethod[]> {
  const { pass: password, key_file, passphrase } = options;
  const keys = await readExisting(key_file ? [key_file] : password ? [] : usualKeys);
  if (key_file && keys.length === 0) throw new Unavailable(`cannot read the key ${key_file}`);
  const logins = keys.map((key): AnyAuthMethod => ({ type: 'publickey', username, key, passphrase }));
  const agent = process.env.SSH_AUTH_SOCK;
  if (password) {
    logins.push(
      { type: 'password', username, password },
      {
        type: 'keyboard-interactive',
        username,
        prompt: (_name, _instructions, _language, prompts, answer) => answer(prompts.map(() => password)),
      },
    );
  } else if (agent && !key_file) logins.push({ type: 'agent', username, agent });
  return logins;
}

/** Looks up the values that `~/.ssh/config` has for a host. */
async function readClientConfig(host: string | undefined): Promise<(name: string, otherwise?: string[]) => string[]> {
  const { parse } = await import('ssh-config');
  const [file] = host ? await readExisting(['~/.ssh/config']) : [];
  const settings = host && file ? parse(file).compute(host, { ignoreCase: true, matchExec: false }) : {};
  return (name, otherwise = []) => [settings[name] ?? otherwise].flat();
}

async function readExisting(files: string[]): Promise<string[]> {
  const read = files.map((file) =>
    readFile(
      file.replace(/^(~|%d)(?=\/)/, () => os.homedir()),
      'utf8',
    ),
  );
  return (await Promise.allSettled(read)).flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
}
