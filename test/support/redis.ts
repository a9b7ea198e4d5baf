import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { freePort, Process, tempFolder } from './processes.js';

export const REDIS = { 'redis-server': 'redis-server' };

/**
 * Redis for the current test. `settings` are further arguments, such as `['--requirepass', 'x']`. After `stop`,
 * `start` brings it back on the same port with its data.
 */
export async function startRedis(settings: string[] = []) {
  const port = await freePort();
  const folder = tempFolder();
  const storage = ['--dir', folder.path, '--save', '', '--appendonly', 'yes', '--appendfsync', 'no'];
  let server: Process;
  const start = async () => {
    server = new Process('redis-server', ['--bind', '127.0.0.1', '--port', `${port}`, ...storage, ...settings]);
    await server.ready(() => server.output.includes('Ready to accept connections'));
  };
  const stop = async (signal?: NodeJS.Signals) => void (await server.stop(signal));
  onTestFinished(() => stop('SIGKILL'));
  await start();

  /** A client for the current test. It reconnects after a restart. */
  const client = (options: { password?: string; db?: number } = {}) => {
    const redis = new Redis({ host: '127.0.0.1', port, ...options }).on('error', () => {});
    onTestFinished(() => redis.disconnect());
    return redis;
  };
  return { port, url: `redis://127.0.0.1:${port}`, start, stop, client };
}
