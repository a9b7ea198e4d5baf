// What `create = True` does in PostgreSQL, MySQL and SQLite alike.
import { expect, it } from 'vitest';
import { timeValue } from '../../../src/text/time.js';
import { numbered, outcomesOf } from '../../support/batches.js';
import type { openService } from '../../support/service.js';

/** Each call opens a connection of its own, as another instance would. */
type Open = (table: string, more?: { upsert?: string[] }) => ReturnType<typeof openService>;

export function managesTables(open: Open, query: (sql: string) => string) {
  /** Evens out how the servers print whole numbers and JSON. */
  const sql = (text: string) =>
    query(text)
      .replace(/(?<=\d)\.0\b|(?<=[,:]) /g, '')
      .split('\n');

  it('makes the table, and a column for each field that comes', async () => {
    const target = open('made');
    const from = (device: string, payload: string, added = {}) => ({
      topic: `z/${device}`,
      payload,
      added: { device, ...added },
      levelNames: ['device'],
    });
    const _time = timeValue(Date.UTC(2024, 4, 1, 10)) ?? null;
    await target.send(from('a', '{"ENERGY":{"Power":7.5},"PM2.5":3,"list":[1,2],"ok":true}', { _time, twice: 15 }));
    await target.send(from('b', '21.5'), from('c', '{"device":"other","topic":"z/c","Time":"noon","xmin":1}'));
    const fields = 'energy_power, pm2_5, list, case when ok then 1 end, twice, value, device_, time_, xmin_';
    expect(sql(`select topic, device, ${fields} from made order by time`)).toEqual([
      'z/a|a|7.5|3|[1,2]|1|15|NULL|NULL|NULL|NULL',
      'z/b|b|NULL|NULL|NULL|NULL|NULL|21.5|NULL|NULL|NULL',
      'z/c|c|NULL|NULL|NULL|NULL|NULL|NULL|other|noon|1',
    ]);
    expect(sql('select min(time) from made')[0]).toMatch(/^2024-05-01.10:00:00/);
  });

  it('keeps a value of the wrong type beside its column, and makes no column for a missing one', async () => {
    const samples = ['{"t":"nan","s":null}', '{"t":21,"s":"on"}', '{"t":"error","s":5}', '{"t":true,"s":"unknown"}'];
    const outcomes = await outcomesOf(open('mixed'), [...samples, '{"t":[1]}', '{"t":"unavailable"}']);
    expect(outcomes).toEqual(['skipped', ...numbered(4, () => 'delivered'), 'skipped']);
    expect(sql('select t, t_text, s, s_number from mixed order by time')).toEqual([
      '21|NULL|on|NULL',
      'NULL|error|NULL|5',
      'NULL|true|unknown|NULL',
      'NULL|[1]|NULL|NULL',
    ]);
  });

  it('takes any key as a name, and loses no value to a name that is taken', async () => {
    const long = 'x'.repeat(80);
    const keys = ['a"`; drop table odd; --', 'a\0b', '', '🙂', 'É', 'e', `${long}1`, `${long}2`, 'T', 't', 'select'];
    await open('odd').send(JSON.stringify(Object.fromEntries(keys.map((key, at) => [key, at]))));
    expect(sql('select * from odd')[0]?.split('|').slice(2)).toEqual(numbered(keys.length, String));
  });

  it('keeps a large object whole, and the fields beyond 500 columns in _extra', async () => {
    const keys = (count: number) => Object.fromEntries(numbered(count, (n) => [`k${n}`, n]));
    await open('wide_made').send(JSON.stringify({ big: keys(101), ...keys(498) }), '{"k0":5,"late":1}');
    expect(sql('select * from wide_made')[0]?.split('|')).toHaveLength(500);
    expect(sql('select k0, _extra from wide_made order by time')).toEqual([
      '0|{"k496":496,"k497":497}',
      '5|{"late":1}',
    ]);
  });

  it('shares the work with other instances that make the same table at once', async () => {
    const instances = numbered(4, () => open('shared'));
    await Promise.all(
      instances.map(async (instance, n) => {
        for (let round = 0; round < 3; round++) {
          await instance.send(JSON.stringify({ n, [`own${n}`]: 1, [`both${round}`]: n % 2 ? 'text' : 1 }));
        }
      }),
    );
    const cells = sql('select * from shared').map((row) => row.split('|').filter((cell) => cell !== 'NULL').length);
    expect(cells).toEqual(numbered(12, () => 5));
  });

  it('makes a table of latest values with upsert', async () => {
    const target = open('newest', { upsert: ['Id'] });
    const samples = ['{"id":7,"t":1,"battery":90}', '{"t":5}', '{"id":"porch","t":2}', '{"id":"Porch","t":4}'];
    expect(await outcomesOf(target, samples)).toEqual(['delivered', 'rejected', 'delivered', 'delivered']);
    await target.send('{"id":7,"t":3,"battery":null,"new":"x"}');
    expect(sql('select id, t, battery, new from newest order by t')).toEqual([
      'porch|2|NULL|NULL',
      '7|3|90|x',
      'Porch|4|NULL|NULL',
    ]);
  });
}
