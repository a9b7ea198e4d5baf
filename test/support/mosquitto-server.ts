import fs from 'node:fs';
import { accepts, Folder, freePort, Process } from './system.js';

/** A private Mosquitto, until `close`. `settings` are further lines of its configuration. */
export async function launchMosquitto({ port = 0, settings = '' } = {}) {
  port ||= await freePort();
  const folder = new Folder();
  fs.chmodSync(folder.path, 0o755);
  const config = folder.write(
    'mosquitto.conf',
    `user ${process.getuid?.() === 0 ? 'root' : 'mosquitto'}\nmax_queued_messages 0\nset_tcp_nodelay true\n` +
      `listener ${port} 127.0.0.1\n${settings.includes('allow_anonymous') ? '' : 'allow_anonymous true\n'}${settings}\n`,
  );
  const server = new Process('mosquitto', ['-c', config]);
  const close = () => server.stop('SIGKILL').then(() => folder.remove());
  await server.ready(() => accepts(port)).catch((error) => close().then(() => Promise.reject(error)));
  return { port, server, close };
}
