import { isIP } from 'node:net';
import { Redis } from 'ioredis';
import { MUTES } from '../alerts/mutes.js';
import {
  FIRST_LEASE_MS,
  type GroupServer,
  LEASE_MS,
  type PollAnswer,
  type PollRequest,
  type SharedCommit,
} from './server.js';

/** Well within a lease, so that an owner that is cut off knows it before it is replaced. */
const TIMEOUT_MS = 2000;
/** A commit gets a further millisecond for so many bytes. */
const BYTES_PER_MS = 1000;
/**
 * An instance of format version 1 reads the keys `changes` and `version` five times a second. The second counts only
 * without the first, since Redis keeps one idle time for all keys that hold the same small number.
 */
const OLDER_RELEASE_IDLE_S = 3;

/**
 * `records` holds the state, `lease` the name of its holder for as long as it lasts, and `group` the lease's number,
 * last holder and other facts. `version`, `changes` and `receipts` are of format version 1.
 */
const KEYS = ['records', 'lease', 'group', 'mutes', 'mail', 'version', 'changes', 'receipts'] as const;

const PREAMBLE = `
local ${KEYS.map((key) => `${key}Key`).join(', ')} = unpack(KEYS)
local me, lease = ARGV[1], tonumber(ARGV[2])
local number = tonumber(redis.call('HGET', groupKey, 'number') or '0')
local last = redis.call('HGET', groupKey, 'holder')
local isMine = number == lease and last == me`;

// The first lease moves the mutes to where all instances read them, and makes an older release's scripts fail.
const POLL = `${PREAMBLE}
local take, now, since, alerts, mutePrefix = ARGV[3], tonumber(ARGV[4]), ARGV[5], ARGV[6], ARGV[7]
local holder = redis.call('GET', leaseKey)
local function idleTime(key) return redis.pcall('OBJECT', 'IDLETIME', key) end
local idle = number == 0 and (idleTime(changesKey) or idleTime(versionKey))
local hasOlder = lease == 0 and type(idle) == 'number' and idle < ${OLDER_RELEASE_IDLE_S}
local term
if lease > 0 then
  if isMine or (number < lease and not holder) then term = ${LEASE_MS} end
elseif take ~= 'never' and not hasOlder then
  local isFree = not holder or (take == 'always' and holder == me)
  if isFree and (take ~= 'if last' or last == me) then lease, term = math.max(number + 1, now), ${FIRST_LEASE_MS} end
end
if term then
  redis.call('SET', leaseKey, me, 'PX', term)
  if number ~= lease then redis.call('HSET', groupKey, 'number', string.format('%d', lease), 'holder', me) end
  if since ~= '' then redis.call('HSETNX', groupKey, 'since', since) end
  if alerts ~= '' then redis.call('HSET', groupKey, 'alerts', alerts) end
  if number == 0 then
    redis.call('SET', versionKey, 'superseded')
    redis.call('DEL', changesKey)
    for _, field in ipairs(redis.call('HKEYS', recordsKey)) do
      if field:sub(1, #mutePrefix) == mutePrefix then
        redis.call('HSET', mutesKey, cjson.decode(field)[2], redis.call('HGET', recordsKey, field))
      end
    end
  end
end
local facts = redis.call('HMGET', groupKey, 'sequence', 'since', 'alerts')
return { term and lease or 0, term and me or holder, facts[1], facts[2], not term and facts[3],
  redis.call('HGETALL', mutesKey), redis.call('LLEN', mailKey), hasOlder and 1 or 0 }`;

// A full Redis refuses only a script's first write, so that is one that needs memory.
const COMMIT = `${PREAMBLE}
if not isMine then return number < lease and 'behind' or 'stale' end
local sequence, stored = tonumber(ARGV[3]), tonumber(redis.call('HGET', groupKey, 'sequence') or '0')
if sequence < stored then return 'done' end
if ARGV[4] ~= 'true' and sequence > stored + 1 then return 'behind' end
redis.call('HSET', groupKey, 'sequence', ARGV[3])
if ARGV[4] == 'true' then redis.call('DEL', recordsKey) end
for at = 5, #ARGV, 2 do
  if ARGV[at + 1] == '' then redis.call('HDEL', recordsKey, ARGV[at])
  else redis.call('HSET', recordsKey, ARGV[at], ARGV[at + 1]) end
end
return 'done'`;

const RELEASE = `${PREAMBLE}
if isMine then redis.call('DEL', leaseKey) end`;

const REMOVE_MAIL = `${PREAMBLE}
if isMine then redis.call('LPOP', mailKey) end`;

type Text = string | null;
type Polled = [lease: number, owner: Text, sequence: Text, since: Text, alerts: Text, string[], mail: number, 0 | 1];

function pairsOf(list: readonly string[]): [string, string][] {
  return Array.from({ length: list.length / 2 }, (_, at) => [list[2 * at] as string, list[2 * at + 1] as string]);
}

export class RedisServer implements GroupServer {
  readonly #keys: Record<(typeof KEYS)[number], string>;
  #connection: { client: Redis; ready: Promise<unknown> } | undefined;

  constructor(
    private readonly url: string,
    group: string,
    private readonly instance: string,
  ) {
    this.#keys = Object.fromEntries(KEYS.map((key) => [key, `mqttwarn:{${group}}:${key}`])) as never;
  }

  async poll({ lease = 0, take, since, alerts = '' }: PollRequest): Promise<PollAnswer> {
    const mutePrefix = JSON.stringify([MUTES]).slice(0, -1);
    const polled = await this.#script(POLL, lease, [take, Date.now(), since ?? '', alerts, mutePrefix]);
    const [held, owner, sequence, began, shared, mutes, mail, hasOlder] = polled as Polled;
    return {
      lease: held || undefined,
      owner: owner ?? undefined,
      sequence: Number(sequence),
      since: began ? Number(began) : undefined,
      alerts: shared ?? undefined,
      mutes: new Map(pairsOf(mutes)),
      mail,
      hasOlderRelease: hasOlder === 1,
    };
  }

  async release(lease: number): Promise<void> {
    await this.#script(RELEASE, lease);
  }

  async load(): Promise<Map<string, string>> {
    const fields = new Map<string, string>();
    let cursor = '0';
    do {
      const [next, page] = (await this.#call('HSCAN', [this.#keys.records, cursor, 'COUNT', 500], FIRST_LEASE_MS)) as [
        string,
        string[],
      ];
      for (const [field, value] of pairsOf(page)) fields.set(field, value);
      cursor = next;
    } while (cursor !== '0');
    return fields;
  }

  async commit({ lease, sequence, isWhole, fields }: SharedCommit): Promise<'done' | 'stale' | 'behind'> {
    const pairs = [...fields].flatMap(([field, value]) => [field, value ?? '']);
    return (await this.#script(COMMIT, lease, [sequence, String(isWhole), ...pairs])) as 'done' | 'stale' | 'behind';
  }

  async setMute(rule: string, json: string | undefined): Promise<void> {
    await (json ? this.#call('HSET', [this.#keys.mutes, rule, json]) : this.#call('HDEL', [this.#keys.mutes, rule]));
  }

  async post(batch: string): Promise<void> {
    await this.#call('RPUSH', [this.#keys.mail, batch]);
  }

  async readMail(): Promise<string | undefined> {
    return ((await this.#call('LINDEX', [this.#keys.mail, 0], FIRST_LEASE_MS)) as Text) ?? undefined;
  }

  async removeMail(lease: number): Promise<void> {
    await this.#script(REMOVE_MAIL, lease);
  }

  async readOldReceipt(): Promise<string | undefined> {
    return ((await this.#call('HGET', [this.#keys.receipts, this.instance])) as Text) ?? undefined;
  }

  async removeOldReceipt(): Promise<void> {
    await this.#call('HDEL', [this.#keys.receipts, this.instance]);
  }

  close(): void {
    if (this.#connection?.client.status !== 'end') this.#connection?.client.disconnect();
    this.#connection = undefined;
  }

  #script(script: string, lease: number, args: (string | number)[] = []): Promise<unknown> {
    return this.#call('EVAL', [script, KEYS.length, ...Object.values(this.#keys), this.instance, lease, ...args]);
  }

  /** No command is ever sent again behind the caller's back. */
  async #call(command: string, args: (string | number)[], timeout = TIMEOUT_MS): Promise<unknown> {
    this.#connection ??= this.#connect();
    const connection = this.#connection;
    const bytes = args.reduce<number>((sum, one) => sum + String(one).length, 0);
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise((_, reject) => {
      // An answer that came while this process was held up is read before the time counts as over.
      timer = setTimeout(() => setImmediate(reject, new Error('no answer in time')), timeout + bytes / BYTES_PER_MS);
    });
    try {
      return await Promise.race([connection.ready.then(() => connection.client.call(command, args)), late]);
    } catch (error) {
      if (connection === this.#connection) this.close();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #connect(): { client: Redis; ready: Promise<unknown> } {
    const { protocol, hostname } = new URL(this.url);
    const servername = isIP(hostname.replace(/^\[|\]$/g, '')) ? undefined : hostname;
    const client = new Redis(this.url, {
      lazyConnect: true,
      retryStrategy: () => null,
      enableOfflineQueue: false,
      ...(protocol === 'rediss:' && { tls: { servername } }),
    });
    // The event has the cause, such as a wrong password, where `connect` says only that the connection is closed.
    const ready = new Promise((resolve, reject) => {
      client.on('error', reject);
      client.connect().then(resolve, reject);
    });
    return { client, ready };
  }
}
