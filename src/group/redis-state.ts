import { Redis } from 'ioredis';
import type { Change, News, SharedState } from './shared-state.js';

const TIMEOUT_MS = 5000;
const TURN_MS = 3000;
/** An instance that asked in vain is next, if it asks again within this time. */
const NEXT_MS = 250;
/** An instance that is further behind than this many changes reads everything. */
const CHANGES_KEPT = 50_000;

/** `records` is a hash by scope and key, `changes` lists the fields that were set last, and `version` counts them. */
const KEYS = ['records', 'changes', 'version', 'turn', 'next', 'receipts'];

const PREAMBLE = `
local ${KEYS.map((key) => `${key}Key`).join(', ')} = unpack(KEYS)
local me = ARGV[1]
local version = tonumber(redis.call('GET', versionKey) or '0')`;

const FETCH = `${PREAMBLE}
local since, hasTurn = tonumber(ARGV[2]), 0
if ARGV[3] == 'true' then
  local favoured = redis.call('GET', turnKey) or redis.call('GET', nextKey) or me
  if favoured == me then
    redis.call('SET', turnKey, me, 'PX', ${TURN_MS})
    if redis.call('GET', nextKey) == me then redis.call('DEL', nextKey) end
    hasTurn = 1
  else
    redis.call('SET', nextKey, me, 'NX', 'PX', ${NEXT_MS})
  end
end
if since < 0 or since > version or version - since > redis.call('LLEN', changesKey) then
  return { version, hasTurn, 1, redis.call('HGETALL', recordsKey), redis.call('HGET', receiptsKey, me) }
end
local found = {}
if version > since then
  for _, field in ipairs(redis.call('LRANGE', changesKey, since - version, -1)) do
    found[#found + 1] = field
    found[#found + 1] = redis.call('HGET', recordsKey, field) or ''
  end
end
return { version, hasTurn, 0, found }`;

const KEEP_TURN = `${PREAMBLE}
if redis.call('GET', turnKey) == me then redis.call('PEXPIRE', turnKey, ${TURN_MS}) end`;

// A full Redis refuses only a script's first write, so that is one that needs memory.
const COMMIT = `${PREAMBLE}
if version ~= tonumber(ARGV[2]) then return -1 end
redis.call('HSET', receiptsKey, me, ARGV[3])
for at = 4, #ARGV, 2 do
  if ARGV[at + 1] == '' then redis.call('HDEL', recordsKey, ARGV[at])
  else redis.call('HSET', recordsKey, ARGV[at], ARGV[at + 1]) end
  redis.call('RPUSH', changesKey, ARGV[at])
end
redis.call('LTRIM', changesKey, -${CHANGES_KEPT}, -1)
if redis.call('GET', turnKey) == me then redis.call('DEL', turnKey) end
return redis.call('INCRBY', versionKey, (#ARGV - 3) / 2)`;

const SETTLE = `${PREAMBLE}
redis.call('HDEL', receiptsKey, me)`;

type Fetched = [version: number, hasTurn: 0 | 1, isWhole: 0 | 1, pairs: string[], receipt?: string | null];

export class RedisState implements SharedState {
  readonly #keys: string[];
  #connection: Promise<Redis> | undefined;
  #client: Redis | undefined;

  constructor(
    private readonly url: string,
    group: string,
    private readonly instance: string,
  ) {
    this.#keys = KEYS.map((key) => `mqttwarn:{${group}}:${key}`);
  }

  async fetch(since: number | undefined, wantsTurn: boolean): Promise<News> {
    const fetched = await this.#run(FETCH, [String(since ?? -1), String(wantsTurn)]);
    const [version, hasTurn, isWhole, pairs, receipt] = fetched as Fetched;
    const changes = Array.from({ length: pairs.length / 2 }, (_, index): Change => {
      const [scope, key] = JSON.parse(pairs[2 * index] as string) as [string, string];
      return [scope, key, pairs[2 * index + 1] || undefined];
    });
    return { version, changes, isWhole: isWhole === 1, hasTurn: hasTurn === 1, receipt: receipt ?? undefined };
  }

  async keepTurn(): Promise<void> {
    await this.#run(KEEP_TURN, []);
  }

  async commit(version: number, changes: readonly Change[], receipt: string): Promise<number | undefined> {
    const latest = new Map(changes.map(([scope, key, json]) => [JSON.stringify([scope, key]), json ?? '']));
    const next = (await this.#run(COMMIT, [String(version), receipt, ...[...latest].flat()])) as number;
    return next < 0 ? undefined : next;
  }

  async settle(): Promise<void> {
    await this.#run(SETTLE, []);
  }

  close(): void {
    if (this.#client?.status !== 'end') this.#client?.disconnect();
    this.#connection = undefined;
    this.#client = undefined;
  }

  /** No command is ever sent again behind the caller's back: after a failure, it must find out what became of it. */
  async #run(script: string, args: string[]): Promise<unknown> {
    try {
      this.#connection ??= this.#connect();
      const client = await this.#connection;
      return await client.call('EVAL', [script, KEYS.length, ...this.#keys, this.instance, ...args]);
    } catch (error) {
      this.close();
      throw error;
    }
  }

  #connect(): Promise<Redis> {
    const client = new Redis(this.url, {
      lazyConnect: true,
      retryStrategy: () => null,
      enableOfflineQueue: false,
      connectTimeout: TIMEOUT_MS,
      commandTimeout: TIMEOUT_MS,
    });
    this.#client = client;
    // The event has the cause, such as a wrong password, where `connect` says only that the connection is closed.
    return new Promise((resolve, reject) => {
      client.on('error', reject);
      client.connect().then(() => resolve(client), reject);
    });
  }
}
