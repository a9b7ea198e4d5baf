import path from 'node:path';
import { afterAll, beforeAll } from 'vitest';
import { condaFile } from './conda.js';
import { accepts, Folder, findProgram, freePort, type Needs, Process } from './processes.js';

/** Not the commands on PATH, which only run these scripts as the system's own account. */
const BUILDS = {
  debian: { server: '/usr/lib/rabbitmq/bin/rabbitmq-server', epmd: 'epmd' },
  '4.2': {
    server: condaFile('rabbitmq', 'lib/rabbitmq/sbin/rabbitmq-server'),
    epmd: condaFile('rabbitmq', 'bin/epmd'),
  },
};

export const RABBITMQ: Needs = { [BUILDS.debian.server]: 'rabbitmq-server', epmd: 'rabbitmq-server' };
export const RABBITMQ_4: Needs = { [BUILDS['4.2'].server]: { conda: 'rabbitmq' } };

/** Permissions are RabbitMQ's regular expressions, and allow everything unless they are given. */
export interface RabbitMqUser {
  name: string;
  password: string;
  /** For the names of queues and exchanges. */
  configure?: string;
  write?: string;
  read?: string;
  /** For the routing keys of `amq.topic`, in which MQTT's `home/+/alarm` is `home.*.alarm`. */
  topics?: { write?: string; read?: string };
}

export interface RabbitMqOptions {
  build?: keyof typeof BUILDS;
  /** Turns the MQTT plugin on, at `mqttPort`. A client without a name is `guest`. */
  mqtt?: boolean;
  /** Beside `guest`, whose password is `guest`. */
  users?: RabbitMqUser[];
  /** Further lines of rabbitmq.conf. */
  settings?: string;
}

/** RabbitMQ for the current suite, with an Erlang port mapper of its own. */
export function useRabbitMq({ build = 'debian', mqtt = false, users = [], settings = '' }: RabbitMqOptions = {}) {
  const programs = BUILDS[build];
  let folder: Folder | undefined;
  let mapper: Process | undefined;
  let server: Process | undefined;
  let env: NodeJS.ProcessEnv;

  const broker = {
    port: 0,
    mqttPort: 0,
    uri: '',
    /** Starts it again after `stop`, with its data and on the same ports. */
    async start() {
      const started = new Process(programs.server, [], { env, cwd: env.HOME });
      server = started;
      // The listeners open before all plugins have started.
      await started.ready(() => /Starting broker.*completed with/s.test(started.output));
    },
    /** Runs a command of `rabbitmqctl`. */
    async control(...args: string[]) {
      const program = path.join(path.dirname(programs.server), 'rabbitmqctl');
      const command = new Process(program, args, { env, cwd: env.HOME });
      if ((await command.exited) !== 0) throw new Error(command.output);
    },
    async stop(signal?: NodeJS.Signals) {
      await server?.stop(signal);
    },
  };

  beforeAll(async () => {
    folder = new Folder();
    const [port, mqttPort, mapperPort, distributionPort] = await Promise.all(Array.from({ length: 4 }, freePort));
    mapper = new Process(programs.epmd, ['-address', '127.0.0.1', '-port', `${mapperPort}`]);
    await mapper.ready(() => accepts(mapperPort));

    const lines = [
      `listeners.tcp.1 = 127.0.0.1:${port}`,
      mqtt ? `mqtt.listeners.tcp.1 = 127.0.0.1:${mqttPort}` : '',
      'disk_free_limit.absolute = 1MB',
      `load_definitions = ${folder.write('definitions.json', JSON.stringify(definitionsOf(users)))}`,
      settings,
    ];
    env = {
      // Each build needs its own Erlang, which is beside its port mapper.
      PATH: [path.dirname(findProgram(programs.epmd) ?? ''), process.env.PATH].join(path.delimiter),
      HOME: folder.path,
      LANG: 'C.UTF-8',
      ERL_EPMD_ADDRESS: '127.0.0.1',
      ERL_EPMD_PORT: `${mapperPort}`,
      // With this, the script becomes the server in place of starting it in the background.
      RABBITMQ_ALLOW_INPUT: 'true',
      RABBITMQ_NODENAME: 'test@localhost',
      RABBITMQ_DIST_PORT: `${distributionPort}`,
      RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS: '-noinput +S 1 +sbwt none',
      ERL_FLAGS: '-kernel inet_dist_use_interface {127,0,0,1}',
      RABBITMQ_CONF_ENV_FILE: folder.write('env.conf', ''),
      RABBITMQ_CONFIG_FILE: folder.write('rabbitmq.conf', `${lines.join('\n')}\n`),
      RABBITMQ_ADVANCED_CONFIG_FILE: folder.write('advanced.config', '[].'),
      RABBITMQ_ENABLED_PLUGINS_FILE: folder.write('plugins', mqtt ? '[rabbitmq_mqtt].' : '[].'),
      RABBITMQ_MNESIA_BASE: folder.file('data'),
      RABBITMQ_LOG_BASE: folder.file('log'),
    };
    await broker.start();
    Object.assign(broker, { port, mqttPort: mqtt ? mqttPort : 0, uri: `amqp://guest:guest@127.0.0.1:${port}/` });
  });

  afterAll(async () => {
    await broker.stop('SIGKILL');
    await mapper?.stop('SIGKILL');
    folder?.remove();
  });
  return broker;
}

/** What RabbitMQ imports at its start. It then creates no user or virtual host by itself. */
function definitionsOf(given: RabbitMqUser[]) {
  const users = [{ name: 'guest', password: 'guest' }, ...given];
  const all = { vhost: '/', write: '.*', read: '.*' };
  return {
    vhosts: [{ name: '/' }],
    users: users.map(({ name, password }) => ({ name, password, tags: '' })),
    permissions: users.map(({ name, password, topics, ...rights }) => ({
      user: name,
      configure: '.*',
      ...all,
      ...rights,
    })),
    topic_permissions: users.flatMap(({ name, topics }) =>
      topics ? [{ user: name, exchange: 'amq.topic', ...all, ...topics }] : [],
    ),
  };
}
