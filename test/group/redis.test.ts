import { expect, it, onTestFinished } from 'vitest';
import { RedisServer } from '../../src/group/redis.js';
import { describeWith } from '../support/processes.js';
import { REDIS, startRedis } from '../support/redis.js';

const LEASE_KEY = 'mqttwarn:{g}:lease';

/** The instances `a`, which has the lease, and `b`. */
async function connect() {
  const redis = await startRedis();
  const [a, b] = ['a', 'b'].map((name) => new RedisServer(redis.url, 'g', name));
  onTestFinished(() => void [a.close(), b.close()]);
  const { lease } = await a.poll({ take: 'if free' });
  return { a, b, lease, client: redis.client() };
}

function commit(server: RedisServer, lease: number, sequence: number, fields: object, isWhole = false) {
  return server.commit({ lease, sequence, isWhole, fields: new Map(Object.entries(fields)) });
}

const stored = async (server: RedisServer) => Object.fromEntries(await server.load());

describeWith(REDIS, "a group's scripts", () => {
  it('give the lease to one at a time, each with a higher number', async () => {
    const { a, b, lease } = await connect();
    expect(await b.poll({ take: 'always' })).toMatchObject({ lease: undefined, owner: 'a' });
    await b.release(lease);
    expect(await a.poll({ lease, take: 'never' })).toMatchObject({ lease });
    await a.release(lease);
    for (const take of ['never', 'if last'] as const) expect((await b.poll({ take })).lease).toBeUndefined();
    expect((await b.poll({ take: 'if free' })).lease).toBeGreaterThan(lease);
  });

  it("let a new process take its predecessor's lease at once, which makes that one stale", async () => {
    const { a, lease } = await connect();
    expect((await a.poll({ take: 'if free' })).lease).toBeUndefined();
    expect((await a.poll({ take: 'always' })).lease).toBeGreaterThan(lease);
    expect(await commit(a, lease, 1, { x: '1' })).toBe('stale');
  });

  it('refuse all that is done under a stale lease', async () => {
    const { a, b, lease, client } = await connect();
    await commit(a, lease, 1, { x: '1' });
    await client.del(LEASE_KEY);
    const taken = await b.poll({ take: 'if free' });
    await b.post('mail');
    expect(await commit(a, lease, 2, { x: '2' })).toBe('stale');
    expect(await commit(a, lease, 2, {}, true)).toBe('stale');
    await a.removeMail(lease);
    await a.release(lease);
    expect(await a.poll({ lease, take: 'never' })).toMatchObject({ lease: undefined, owner: 'b', mail: 1 });
    expect([taken.sequence, await stored(b)]).toEqual([1, { x: '1' }]);
  });

  it('let the holder renew a lease that has lapsed, if nobody has taken it', async () => {
    const { a, lease, client } = await connect();
    await client.del(LEASE_KEY);
    expect((await a.poll({ lease, take: 'never' })).lease).toBe(lease);
    expect(await client.pttl(LEASE_KEY)).toBeGreaterThan(0);
  });

  it('take a commit again without harm, also after a later one', async () => {
    const { a, lease } = await connect();
    const [first, second] = [
      { x: '1', y: '1' },
      { x: '2', y: undefined },
    ];
    for (const [sequence, fields] of [
      [1, first],
      [1, first],
      [2, second],
      [1, first],
    ] as const) {
      expect(await commit(a, lease, sequence, fields)).toBe('done');
    }
    expect([(await a.poll({ lease, take: 'never' })).sequence, await stored(a)]).toEqual([2, { x: '2' }]);
  });

  it('take only the whole state after Redis has lost a commit', async () => {
    const { a, lease } = await connect();
    await commit(a, lease, 1, { gone: '1' });
    expect([await commit(a, lease, 3, { x: '3' }), await stored(a)]).toEqual(['behind', { gone: '1' }]);
    expect([await commit(a, lease, 3, { x: '3' }, true), await stored(a)]).toEqual(['done', { x: '3' }]);
  });

  it('give the holder its lease back when Redis comes back empty', async () => {
    const { a, b, lease, client } = await connect();
    await commit(a, lease, 1, { x: '1' });
    await client.flushall();
    expect(await commit(a, lease, 2, { y: '2' })).toBe('behind');
    expect((await b.poll({ take: 'if last' })).lease).toBeUndefined();
    expect(await a.poll({ lease, take: 'never' })).toMatchObject({ lease, sequence: 0 });
  });

  it('write nothing of a commit to a Redis that is full', async () => {
    const { a, lease, client } = await connect();
    await commit(a, lease, 1, { x: '1' });
    await client.config('SET', 'maxmemory', '1');
    await expect(commit(a, lease, 2, { x: undefined, y: '2' })).rejects.toThrow('OOM');
    expect(await stored(a)).toEqual({ x: '1' });
  });

  it('keep mail in order until the owner removes it', async () => {
    const { a, b, lease } = await connect();
    for (const batch of ['one', 'two']) await b.post(batch);
    expect([await a.readMail(), await a.readMail()]).toEqual(['one', 'one']);
    await a.removeMail(lease);
    expect(await a.readMail()).toBe('two');
  });
});
