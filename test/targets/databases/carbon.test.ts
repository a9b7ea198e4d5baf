import { spawnSync } from 'node:child_process';
import { expect, it, onTestFinished } from 'vitest';
import { timeValue } from '../../../src/text/time.js';
import carbon from '../../../targets/databases/carbon.js';
import { outcomesOf } from '../../support/batches.js';
import { accepts, describeWith, freePort, Process, tempFolder } from '../../support/processes.js';
import { openService, sampleDelivery } from '../../support/service.js';
import { startLineRecorder } from '../../support/tcp.js';

const time = 1_700_000_000_500;

it('sends the three forms of a message over one connection', async () => {
  const { port, lines, sockets } = await startLineRecorder();
  const graphite = openService(carbon, { address: ['127.0.0.1', port] });
  await graphite.send({ topic: '/c/living room/temp;x=y', payload: '12\n', time });
  await graphite.send({ payload: 'room.living  -1.5e2', time }, '.room.living 15 1405014635.9');
  await expect
    .poll(() => lines)
    .toEqual(['c.living_room.temp_x=y 12 1700000000', 'room.living -1.5e2 1700000000', 'room.living 15 1405014635']);
  expect(sockets).toHaveLength(1);
});

it('sends each number of an object, under a metric from the address', async () => {
  const { port, lines } = await startLineRecorder();
  const graphite = openService(carbon, { address: ['127.0.0.1', port, 'home.{room}'] });
  const added = { room: 'a b;c', twice: 4, _time: timeValue(1.6e12) ?? null };
  const payload = '{"E":{"P.1":2,"list":[3]},"on":true,"state":"OFF","note":"x","none":null}';
  const samples = [payload, 'nan', '{"note":"x"}', 'a unavailable'].map((text, at) => ({
    payload: text,
    added: at === 0 ? added : { room: 'r' },
    levelNames: ['room'],
  }));
  expect(await outcomesOf(graphite, samples)).toEqual(['delivered', 'skipped', 'skipped', 'skipped']);
  await expect
    .poll(() => lines)
    .toEqual(['E.P_1 2', 'E.list.0 3', 'on 1', 'state 0', 'twice 4'].map((rest) => `home.a_b_c.${rest} 1600000000`));
});

it('rejects what is no metric, and sends the rest of the batch', async () => {
  const { port, lines } = await startLineRecorder();
  const { session, target } = openService(carbon, { address: ['127.0.0.1', port] });
  const bad = ['word', 'a b', 'a 1 never', 'a 1 2\nb 3 4', `${'x'.repeat(20_000)} 1`];
  const failures = await session.send(
    target,
    [...bad, 'good 1 2'].map((payload) => sampleDelivery(payload, target)),
  );
  expect([...failures.keys()].map(({ body }) => body)).toEqual(bad);
  await expect.poll(() => lines).toEqual(['good 1 2']);
});

it('connects again after the server has hung up, and waits while it is down', async () => {
  const { port, lines, sockets } = await startLineRecorder();
  const graphite = openService(carbon, { address: ['127.0.0.1', port] });
  await graphite.probe();
  await expect.poll(() => sockets[0]?.end().destroyed).toBe(true);
  await graphite.send('a 1 2');
  await expect.poll(() => lines).toEqual(['a 1 2']);
  expect(await graphite.at(['127.0.0.1', await freePort()]).outcome('1')).toMatch(/^unavailable/);
});

describeWith({ 'carbon-cache': 'graphite-carbon', 'whisper-fetch': 'python3-whisper' }, 'carbon-cache', () => {
  it('stores the value under the topic', async () => {
    const [port, queryPort] = await Promise.all([freePort(), freePort()]);
    const folder = tempFolder({ 'storage-schemas.conf': '[all]\npattern = .*\nretentions = 1s:5m\n' });
    const settings = {
      STORAGE_DIR: folder.path,
      LOCAL_DATA_DIR: folder.path,
      CONF_DIR: folder.path,
      ENABLE_TAGS: 'False',
      LINE_RECEIVER_INTERFACE: '127.0.0.1',
      LINE_RECEIVER_PORT: port,
      PICKLE_RECEIVER_PORT: 0,
      CACHE_QUERY_INTERFACE: '127.0.0.1',
      CACHE_QUERY_PORT: queryPort,
    };
    const config = folder.write(
      'carbon.conf',
      ['[cache]', ...Object.entries(settings).map((pair) => pair.join(' = '))].join('\n'),
    );
    const server = new Process('carbon-cache', [
      `--config=${config}`,
      `--pidfile=${folder.file('pid')}`,
      '--debug',
      'start',
    ]);
    onTestFinished(async () => void (await server.stop('SIGKILL')));
    await server.ready(() => accepts(port));

    await openService(carbon, { address: ['127.0.0.1', port] }).send({ topic: 'c/temp/arduino', payload: '12.5' });
    const stored = () => `${spawnSync('whisper-fetch', [folder.file('c/temp/arduino.wsp')]).stdout}`;
    await expect.poll(stored, { interval: 300 }).toContain('\t12.5');
  });
});
