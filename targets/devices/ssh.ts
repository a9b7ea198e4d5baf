import type { Client, ServerHostKeyAlgorithm } from 'ssh2';
import {
  ConnectionPool,
  defineService,
  isDict,
  type Job,
  openSocket,
  optionalDriver,
  own,
  type PooledConnection,
  ProgramFailed,
  parseJson,
  positional,
  Rejected,
  str,
  Unavailable,
  WholeFloat,
} from '../../src/service/index.js';
import { fingerprintOf, type HostKey } from './shared/known-hosts.js';
import { fillCommand, shellCommand } from './shared/shell-command.js';
import { findAccount, type SshOptions, sshOptions } from './shared/ssh-account.js';

/** sshd begins to turn connections away when 10 are logging in at once. */
const MAX_CONNECTIONS = 8;
const MAX_OUTPUT_LENGTH = 1000;
const HOST_KEY_ALGORITHMS: readonly ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
  'ssh-rsa',
];

interface Shell extends PooledConnection {
  run(command: string, onStart: () => void): Promise<void>;
}

export default defineService({
  summary: 'Run a command on another machine over SSH.',
  notes:
    'Each `%s` in the command takes, quoted for the shell, the next of the `args` of a JSON payload, and `%%` is a ' +
    'percent sign. To hand them to a second shell, use `sh -c \'… "$1"\' - %s`. A command that fails, outlasts `timeout` or loses its connection is not run again, and leaves a ' +
    "dead letter. Nothing runs until the server's key is known: log in once with `ssh`, or set `host_key`.",
  testedAgainst: 'OpenSSH',
  options: sshOptions,
  address: positional({ command: shellCommand.describe('The command line.') }),
  example:
    "host = nas.example.org\nuser = mqttwarn\nkey_file = ~/.ssh/id_ed25519\ntargets = {'note': ['logger -- %s']}",
  defaults: { timeout: '60s' },
  open({ options }) {
    const server = new ConnectionPool((lifetime) => connect(options, lifetime), MAX_CONNECTIONS);
    return {
      async send(job, signal) {
        const { command } = job.address;
        const line = fillCommand(command, command.length > 1 ? argumentsOf(job) : []);
        let started = false;
        const onStart = (): void => {
          started = true;
        };
        await server
          .use(undefined, signal, (shell) => shell.run(line, onStart))
          .catch((cause: unknown) => {
            // It has had its effect, and a command such as `reboot` would have it over and over.
            throw started && !(cause instanceof Rejected)
              ? new Rejected('the command did not finish', { cause })
              : cause;
          });
      },
      probe: (_, signal) => server.probe(undefined, signal),
      close: () => server.close(),
    };
  },
});

function argumentsOf({ payload }: Job<unknown>): string[] {
  const json = parseJson(payload.toString());
  const args = isDict(json) ? own(json, 'args') : undefined;
  if (args === undefined) throw new Rejected('the payload must be a JSON object with "args"');
  return [args].flat().map((arg) => {
    if (typeof arg !== 'object' || arg instanceof WholeFloat) return str(arg);
    throw new Rejected('"args" must be text, a number, or a list of these');
  });
}

async function connect(options: SshOptions, lifetime: AbortSignal): Promise<Shell> {
  const { default: ssh2 } = await optionalDriver('ssh2', import('ssh2'));
  const { host, port, username, logins, hostKeys } = await findAccount(options);
  const sock = await openSocket({ host, port }, lifetime);
  const client = new ssh2.Client();
  await new Promise<void>((resolve, reject) => {
    const fail = (cause: unknown): void => reject(new Unavailable(`cannot log in to ${host}:${port}`, { cause }));
    client.on('ready', resolve).on('close', () => fail('the connection has ended'));
    // After trouble with the agent, the other logins are still tried.
    client.on('error', (error) => error.level === 'agent' || fail(error));
    client.connect({
      sock,
      username,
      authHandler: [{ type: 'none', username }, ...logins],
      readyTimeout: 0,
      algorithms: { serverHostKey: knownFirst(hostKeys) },
      hostVerifier(key: Buffer) {
        const problem = hostKeyProblem(fingerprintOf(key), hostKeys);
        if (problem) fail(problem);
        return !problem;
      },
    });
  });
  const isOpen = (): boolean => sock.writable && sock.readable;
  return {
    get isOpen() {
      return isOpen();
    },
    goodbye: () => client.end(),
    run: (command, onStart) => execute(client, command, onStart, isOpen),
  };
}

/** A server has several keys, and shows the first kind that it is asked for. */
function knownFirst(known: HostKey[]): ServerHostKeyAlgorithm[] {
  const isKnown = (algorithm: string): boolean =>
    known.some(({ type }) => type === algorithm.replace(/^rsa-.*/, 'ssh-rsa'));
  return HOST_KEY_ALGORITHMS.toSorted((a, b) => Number(isKnown(b)) - Number(isKnown(a)));
}

function hostKeyProblem(shown: string, known: HostKey[]): string | undefined {
  const same = known.filter(({ fingerprint }) => fingerprint === shown);
  if (same.some(({ revoked }) => revoked)) return `its key ${shown} is revoked`;
  if (same.length > 0) return undefined;
  if (known.some(({ revoked }) => !revoked)) return `its key ${shown} is not the one that is known for it`;
  return `its key is unknown; if ${shown} is right, add it to known_hosts or set host_key to it`;
}

function execute(client: Client, command: string, onStart: () => void, isOpen: () => boolean): Promise<void> {
  return new Promise((resolve, reject) => {
    client.exec(command, (cause, channel) => {
      if (cause) return reject(new Unavailable('the server did not start the command', { cause }));
      onStart();
      let output = '';
      for (const stream of [channel, channel.stderr]) {
        stream.on('error', reject).on('data', (chunk: Buffer) => {
          if (output.length < MAX_OUTPUT_LENGTH) output += chunk;
        });
      }
      channel.on('close', (status?: number | null, signal?: string) => {
        const failure = status || signal;
        if (failure) reject(new ProgramFailed('the command', failure, output));
        // Some devices report no status.
        else if (status === 0 || isOpen()) resolve();
        else reject(new Unavailable('the connection has ended'));
      });
      channel.end();
    });
  });
}
