import { expect, it, onTestFinished, vi } from 'vitest';
import { Rejected } from '../../src/service/outcome.js';
import { ConnectionPool } from '../../src/service/pool.js';

const { signal } = new AbortController();
const never = () => new Promise<never>(() => {});

function setUp(limit?: number) {
  const links: { server: string; isOpen: boolean; saidGoodbye: boolean; lifetime: AbortSignal }[] = [];
  const pool = new ConnectionPool(async (lifetime, server: string) => {
    const link = { server, isOpen: true, saidGoodbye: false, lifetime, goodbye: () => (link.saidGoodbye = true) };
    links.push(link);
    return link;
  }, limit);
  onTestFinished(() => pool.close());
  return { pool, links, alive: () => links.map(({ lifetime }) => !lifetime.aborted) };
}

it('keeps a connection for each server, and replaces one that broke', async () => {
  const { pool, links, alive } = setUp();
  for (const server of ['a', 'b', 'a']) await pool.probe(server, signal);
  links[0].isOpen = false;
  await pool.probe('a', signal);
  expect(links.map(({ server }) => server)).toEqual(['a', 'b', 'a']);
  expect(alive()).toEqual([false, true, true]);
});

it('keeps the connection after a rejection, and drops it after any other error', async () => {
  const { pool, alive } = setUp();
  await expect(pool.use('a', signal, () => Promise.reject(new Rejected('no')))).rejects.toThrow('no');
  expect(alive()).toEqual([true]);
  await expect(pool.use('a', signal, () => Promise.reject(new Error('what')))).rejects.toThrow('what');
  expect(alive()).toEqual([false]);
});

it('ends only the connection of a send that hangs', async () => {
  const { pool, alive } = setUp();
  const deadline = new AbortController();
  const hung = pool.use('a', deadline.signal, never);
  await pool.probe('a', signal);
  deadline.abort(new Error('too late'));
  await expect(hung).rejects.toThrow('too late');
  expect(alive()).toEqual([false, true]);
});

it('lets sends beyond the limit take turns, and give up while they wait', async () => {
  const { pool, links } = setUp(1);
  const impatient = new AbortController();
  const sends = [signal, impatient.signal, signal].map((own, index) => pool.use('a', own, async () => index));
  impatient.abort();
  expect((await Promise.allSettled(sends)).map(({ status }) => status)).toEqual(['fulfilled', 'rejected', 'fulfilled']);
  expect(links).toHaveLength(1);
});

it('takes leave of a connection that was quiet for a minute, and of all on closing', async () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { pool, links, alive } = setUp();
  await pool.probe('a', signal);
  await vi.advanceTimersByTimeAsync(60_000);
  await pool.probe('b', signal);
  expect(alive()).toEqual([false, true]);
  await pool.close();
  expect(alive()).toEqual([false, false]);
  expect(links.map(({ saidGoodbye }) => saidGoodbye)).toEqual([true, true]);
});

it('holds at most 100 unused connections', async () => {
  const { pool, alive } = setUp();
  for (let server = 0; server < 120; server++) await pool.probe(`${server}`, signal);
  await expect.poll(() => alive().filter(Boolean).length).toBe(100);
});
