import { spawnSync } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import type { Page } from '../../../src/service/contract.js';
import { timeValue } from '../../../src/text/time.js';
import prometheus from '../../../targets/databases/prometheus.js';
import { outcomesOf } from '../../support/batches.js';
import { defaults, mqttwarn, startDaemon } from '../../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../../support/mosquitto.js';
import { pageUrl } from '../../support/operated.js';
import { accepts, describeWith, freePort, Process, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { setUp } from '../../support/setup.js';

const samplesIn = (text = '') => text.split('\n').filter((line) => /^\w/.test(line));

function open(options = {}) {
  const pages = new Map<string, Page>();
  const opened = openService(prometheus, { options, address: ['home'], pages });
  const shown = (targets = ['service:target']) => samplesIn(pages.get('/readings')?.render(new Set(targets)));
  return { ...opened, shown };
}

it('shows numbers, booleans and ON/OFF under their flattened names', async () => {
  const target = open();
  const payload = '{"ENERGY":{"Power":7.5},"PM2.5":[3],"on":false,"state":"ON","note":"x","gone":null}';
  const outcomes = await outcomesOf(target, [
    { topic: 'z/a', payload, added: { device: 'a', twice: 15 }, levelNames: ['device'] },
    { topic: 'bare', payload: '21.5' },
    { topic: 'formatted', payload, format: '{ENERGY.Power}' },
    { topic: 'bare', payload: 'unavailable' },
  ]);
  expect(outcomes).toEqual(['delivered', 'delivered', 'delivered', 'skipped']);
  expect(target.shown()).toEqual([
    ...Object.entries({ energy_power: 7.5, pm2_5_0: 3, on: 0, state: 1, twice: 15 }).map(
      ([name, value]) => `home_${name}{device="a",topic="z/a"} ${value}`,
    ),
    'home{topic="bare"} 21.5',
    'home{topic="formatted"} 7.5',
  ]);
  expect(target.shown([])).toEqual([]);
});

it('drops a silent series, unless expire is 0, and lets no older reading replace a newer', async () => {
  const old = { topic: 'old', payload: '1', time: Date.now() - 16 * 60_000 };
  const late = { topic: 'new', payload: '3', added: { _time: timeValue(1.7e12) ?? null } };
  const [expiring, lasting] = [open(), open({ expire: 0 })];
  for (const target of [expiring, lasting]) await target.send(old, { topic: 'new', payload: '2' }, late);
  expect(expiring.shown()).toEqual(['home{topic="new"} 2']);
  expect(lasting.shown()).toEqual(['home{topic="old"} 1', 'home{topic="new"} 2']);
});

it('leaves out series beyond max_series, and those that are too long', async () => {
  const target = open({ max_series: 2 });
  const expired = { topic: 'old', payload: '0', time: Date.now() - 3_600_000 };
  const samples = ['a', 'b', 'c', 'a', 'x'.repeat(1000)].map((topic, at) => ({ topic, payload: `${at}` }));
  expect((await outcomesOf(target, [expired, ...samples])).slice(3)).toEqual(['skipped', 'delivered', 'rejected']);
  expect(target.shown()).toEqual(['home{topic="a"} 3', 'home{topic="b"} 1']);
  expect(target.log.lines).toEqual([expect.stringMatching(/^warn .*max_series/)]);
});

it('warns that it needs http_listen', async () => {
  const { messages } = await setUp("[config:prometheus]\ntargets = {'p': ['home']}");
  expect(messages()).toEqual([expect.stringMatching(/warning: prometheus: .*http_listen/)]);
});

describeWith({ ...MOSQUITTO, prometheus: 'prometheus', promtool: 'prometheus' }, 'Prometheus', () => {
  it('scrapes what promtool accepts, also after a reload, and the daemon counts what it skipped', async () => {
    const [broker, web, port] = [await startMosquitto(), await freePort(), await freePort()];
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(broker.port, `http_listen = ${web}`)}
[config:prometheus]\ntargets = {'p': ['home']}
[z/{device}]\ntargets = prometheus:p
[unfilled]\nformat = {absent}\ntargets = prometheus:p`,
      'prometheus.yml': `scrape_configs: [{job_name: home, scrape_interval: 200ms, metrics_path: /readings,
        static_configs: [{targets: ['127.0.0.1:${web}']}]}]`,
    });
    const server = new Process('prometheus', [
      `--config.file=${folder.file('prometheus.yml')}`,
      `--storage.tsdb.path=${folder.file('data')}`,
      `--web.listen-address=127.0.0.1:${port}`,
    ]);
    onTestFinished(async () => void (await server.stop('SIGKILL')));
    const daemon = await startDaemon(folder);
    const page = async (path: string) => (await fetch(`${pageUrl(daemon)}${path}`)).text();
    const source = await mqttClient(broker.port);
    await source.publish('z/a', '{"t":null}');
    await source.publish('unfilled', '7');
    await source.publish('z/a"b\\ é', '{"t":21.5,"x} 1\\nother":2}');
    await expect.poll(async () => samplesIn(await page('readings'))).toHaveLength(2);

    daemon.child.kill('SIGHUP');
    await expect.poll(() => daemon.output).toMatch(/reloaded/i);
    const input = await page('readings');
    expect(samplesIn(input)).toHaveLength(2);
    expect(spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' })).toMatchObject({ status: 0 });
    expect(await page('metrics')).toContain('mqttwarn_deliveries_total{target="prometheus:p",outcome="skipped"} 2');
    expect((await mqttwarn(folder, ['status'])).stdout).toMatch(/DEAD +SKIPPED.*\nprometheus:p +up +1 +0 +0 +2/);

    await server.ready(() => accepts(port));
    const query = async () => (await fetch(`http://127.0.0.1:${port}/api/v1/query?query=home_t`)).json();
    await expect
      .poll(query, { timeout: 40_000, interval: 200 })
      .toMatchObject({ data: { result: [{ metric: { device: 'a"b\\ é' }, value: [expect.any(Number), '21.5'] }] } });
  });
});
