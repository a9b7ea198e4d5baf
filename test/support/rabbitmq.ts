import { afterAll, beforeAll } from 'vitest';
import { accepts, Folder, freePort, Process } from './processes.js';

/** The command on PATH only runs this one as the system's own account. */
const SERVER = '/usr/lib/rabbitmq/bin/rabbitmq-server';

export const RABBITMQ = { [SERVER]: 'rabbitmq-server', epmd: 'rabbitmq-server' };

/** RabbitMQ for the current suite, with an Erlang port mapper of its own. It takes messages of up to 64 KiB. */
export function useRabbitMq() {
  const broker = { port: 0, uri: '' };
  const started: Process[] = [];
  let folder: Folder;

  beforeAll(async () => {
    folder = new Folder();
    const [port, mapperPort, distributionPort] = await Promise.all([freePort(), freePort(), freePort()]);
    const mapper = new Process('epmd', ['-address', '127.0.0.1', '-port', `${mapperPort}`]);
    started.push(mapper);
    await mapper.ready(() => accepts(mapperPort));

    const settings = `listeners.tcp.1 = 127.0.0.1:${port}\nmax_message_size = 65536\ndisk_free_limit.absolute = 1MB\n`;
    const env = {
      PATH: process.env.PATH,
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
      RABBITMQ_CONFIG_FILE: folder.write('rabbitmq.conf', settings),
      RABBITMQ_ADVANCED_CONFIG_FILE: folder.write('advanced.config', '[].'),
      RABBITMQ_ENABLED_PLUGINS_FILE: folder.write('plugins', '[].'),
      RABBITMQ_MNESIA_BASE: folder.file('data'),
      RABBITMQ_LOG_BASE: folder.file('log'),
    };
    const server = new Process(SERVER, [], { env, cwd: folder.path });
    started.push(server);
    await server.ready(() => accepts(port));
    Object.assign(broker, { port, uri: `amqp://guest:guest@127.0.0.1:${port}/` });
  });

  afterAll(async () => {
    for (const program of started.reverse()) await program.stop('SIGKILL');
    folder.remove();
  });
  return broker;
}
