import { execFileSync } from 'node:child_process';
import { expect, it } from 'vitest';
import rrdtool from '../../../targets/databases/rrdtool.js';
import { describeWith, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';

function createDatabase() {
  const folder = tempFolder();
  const file = folder.file('living.rrd');
  const sources = ['DS:batt:GAUGE:600:U:U', 'DS:temp:GAUGE:600:U:U', 'RRA:LAST:0.5:1:10'];
  execFileSync('rrdtool', ['create', file, '--start', '1700000000', ...sources]);
  return { folder, file, last: () => `${execFileSync('rrdtool', ['lastupdate', file])}`.trim().split('\n').at(-1) };
}

describeWith({ rrdtool: 'rrdtool' }, 'rrdtool', () => {
  it('stores any number at its time of arrival, also two in a second', async () => {
    const { file, last } = createDatabase();
    const target = openService(rrdtool, { address: [file, '--template', 'temp'] });
    await target.send(
      { payload: '21.5', time: 1_700_000_100_000.001 },
      { payload: '-3\n', time: 1_700_000_100_000.002 },
    );
    expect([last(), await target.probe()]).toEqual(['1700000100: U -3', true]);
  });

  it('takes updates from a payload, but no options or past times', async () => {
    const { file, last } = createDatabase();
    const target = openService(rrdtool, { address: [file] });
    await target.send('1700000100:1:2 1700000200:3:4');
    expect(await target.outcome('--template temp N:1')).toMatch(/^rejected: "--template"/);
    expect(await target.outcome('1700000150:1:2')).toMatch(/^rejected: .*illegal attempt/);
    expect(last()).toBe('1700000200: 3 4');
  });

  it('lets a format name the file, and keeps data within its word', async () => {
    const { folder, last } = createDatabase();
    const target = openService(rrdtool, { address: [] });
    const outcome = (id: string, batt: unknown = 3.1) =>
      target.outcome({
        payload: JSON.stringify({ id, batt, ts: 1700000300 }),
        format: `${folder.path}/{id}.rrd -t batt {ts}:{batt}`,
      });
    expect(await outcome('other')).toMatch(/^rejected: .*No such file/);
    expect(await outcome('../living')).toMatch(/^rejected: .*neither/);
    expect(await outcome('living', '1 1700000400:2')).toMatch(/would change the arguments/);
    expect([await outcome('living'), last(), await target.probe()]).toEqual(['delivered', '1700000300: 3.1 U', true]);
  });

  it('waits for a missing file of fixed name', async () => {
    const target = openService(rrdtool, { address: ['-t', 'temp', tempFolder().file('absent.rrd')] });
    expect(await target.outcome('1')).toMatch(/^unavailable: .*absent\.rrd/);
    await expect(target.probe()).rejects.toThrow(/absent\.rrd/);
  });
});
