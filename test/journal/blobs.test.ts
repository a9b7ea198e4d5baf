import Sqlite from 'libsql';
import { describe, expect, it } from 'vitest';
import { Rejected } from '../../src/service/index.js';
import { numbered } from '../support/delivery.js';
import { startInstance } from '../support/instance.js';
import { until } from '../support/processes.js';

const LARGE = 'x'.repeat(100_000);

/** How many blobs the journal holds, and how many times `LARGE` would fit into all that it holds. */
async function stored({ instance, folder }: Awaited<ReturnType<typeof startInstance>>) {
  await instance.core.journal.committed();
  const database = new Sqlite(folder.file('journal.db'));
  const total = (what: string, table: string) => `(SELECT coalesce(sum(length(${what})), 0) FROM ${table})`;
  const bytes = [
    total('content', 'blobs'),
    total('body', 'segments'),
    total('body', 'dead_letters'),
    total('value', 'state'),
  ];
  const [row] = database
    .prepare(`SELECT count(*) AS blobs, (${bytes.join('+')}) / ${LARGE.length} AS copies FROM blobs`)
    .all();
  database.close();
  return row;
}

const [ONCE, GONE] = [
  { blobs: 1, copies: 1 },
  { blobs: 0, copies: 0 },
];

describe('a large payload', () => {
  it('is stored once for all targets, until the last has it, also across a restart', async () => {
    const first = await startInstance('[t]\ntargets = out:a, out:b, out:c');
    const { a, b, c } = first;
    for (const hook of [a, b, c]) hook.down();
    await first.publish('t', LARGE);
    expect(await stored(first)).toEqual(ONCE);
    for (const hook of [a, b]) hook.up();
    const second = await first.restart();
    await until(() => a.got.length + b.got.length === 2);
    expect(await stored(second)).toEqual(ONCE);
    c.up();
    const third = await second.restart();
    await third.drained();
    expect([await stored(third), a.got, b.got, c.got]).toEqual([GONE, [LARGE], [LARGE], [LARGE]]);
  });

  it('is stored once for all its items', async () => {
    const first = await startInstance('[t]\ntargets = out:a\neach = items\nformat = {_item}');
    first.a.down();
    await first.publish('t', { items: numbered(1200), rest: LARGE.repeat(10) });
    expect(await stored(first)).toSatisfy(({ blobs, copies }) => blobs === 1 && copies < 15);
    first.a.up();
    const second = await first.restart();
    await second.drained();
    expect([await stored(second), first.a.got]).toEqual([GONE, numbered(1200)]);
  });

  it('is stored once for the records of its items, until the last is replaced', async () => {
    const first = await startInstance('[t]\ntargets = out:a\neach = items\nkey = _item\nsilent_for = 1h');
    await first.publish('t', { items: numbered(50), rest: LARGE });
    const second = await first.restart();
    await second.publish('t', { items: numbered(49) });
    expect(await stored(second)).toEqual(ONCE);
    await second.publish('t', { items: ['49'] });
    expect(await stored(second)).toEqual(GONE);
  });

  it('stays with its dead letters, until they are sent again or deleted', async () => {
    const first = await startInstance('[t]\ntargets = out:a, out:b');
    for (const hook of [first.a, first.b]) hook.fault = () => new Rejected('no');
    await first.publish('t', LARGE);
    await first.drained();
    const second = await first.restart();
    await second.operations.purge({ target: 'out:b' });
    expect(await stored(second)).toEqual(ONCE);
    first.a.down();
    await second.operations.retry({});
    expect(await stored(second)).toEqual(ONCE);
    first.a.up();
    const third = await second.restart();
    await third.drained();
    expect([await stored(third), first.a.got]).toEqual([GONE, [LARGE]]);
  });

  it('stays with a digest until that has been sent', async () => {
    const rule = '[t]\ntargets = out:a\nformat = line\ndigest = 1h';
    const first = await startInstance(rule);
    await first.publish('t', LARGE);
    expect(await stored(first)).toEqual(ONCE);
    const second = await first.restart(rule.replace('1h', '1ms'));
    await expect.poll(() => first.a.got).toEqual(['line']);
    await second.drained();
    expect(await stored(second)).toEqual(GONE);
  });

  it('keeps its exact bytes', async () => {
    const first = await startInstance('[t]\ntargets = out:a');
    const bytes = Buffer.from(Array.from({ length: 5000 }, (_, at) => at % 256));
    first.a.down();
    await first.publish('t', bytes);
    const { instance } = await first.restart();
    expect(instance.core.dispatcher.backlogs.of('out:a').oldest().delivery.body).toEqual(bytes);
  });
});

it('a large field that a function adds is stored once for all targets', async () => {
  const world = await startInstance('[t]\ntargets = out:a, out:b\nalldata = snapshot()\nformat = motion', {
    functions: { snapshot: () => ({ picture: LARGE }) },
  });
  for (const hook of [world.a, world.b]) hook.down();
  await world.publish('t', 'x');
  expect(await stored(world)).toEqual(ONCE);
  const { instance } = await world.restart();
  expect(instance.core.dispatcher.backlogs.of('out:b').oldest().delivery.data.get('picture')).toBe(LARGE);
});
