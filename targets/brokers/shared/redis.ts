import { isIP } from 'node:net';
import type { Redis } from 'ioredis';
import { type PooledConnection, type TlsOptions, Unavailable } from '../../../src/service/index.js';

interface RedisServer {
  host: string;
  port: number;
  username: string | undefined;
  password: string | undefined;
  db?: number;
  tls: TlsOptions | undefined;
}

interface RedisLink extends PooledConnection {
  run(commands: (redis: Redis) => Promise<unknown>): Promise<void>;
}

/** A client that neither queues nor reconnects, so that every failure shows. */
export async function connectRedis({ db, tls, ...server }: RedisServer, lifetime: AbortSignal): Promise<RedisLink> {
  const { Redis } = await import('ioredis');
  lifetime.throwIfAborted();
  const redis = new Redis({
    ...server,
    tls: tls && { ...tls, servername: isIP(server.host) ? undefined : server.host },
    // Servers before Redis 6 know no other protocol, and an account that may only publish may not ask for INFO.
    protocol: 2,
    enableReadyCheck: false,
    lazyConnect: true,
    enableOfflineQueue: false,
    retryStrategy: null,
    disconnectTimeout: 0,
  });
  let trouble: unknown;
  redis.on('error', (error) => {
    trouble ??= error;
  });
  lifetime.addEventListener('abort', () => redis.disconnect());

  // Whatever Redis refuses here is about the server or the account: loading, out of memory, read-only, no permission.
  const run: RedisLink['run'] = async (commands) => {
    try {
      await commands(redis);
    } catch (error) {
      throw new Unavailable(`cannot use Redis at ${server.host}:${server.port}`, { cause: trouble ?? error });
    }
  };
  await run(async () => {
    await redis.connect();
    if (db) await redis.select(db);
    await redis.ping().catch((error: unknown) => {
      if (!String(error).includes('NOPERM')) throw error;
    });
  });
  return {
    get isOpen() {
      return redis.status === 'ready';
    },
    run,
  };
}
