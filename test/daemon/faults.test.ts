import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, expect, it, onTestFinished } from 'vitest';
import { defaults, mqttwarn, startDaemon } from '../support/daemon.js';
import { numbered } from '../support/delivery.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { POSTGRES, startPostgres } from '../support/postgres.js';
import { describeWith, skipOrFail, tempFolder, until } from '../support/processes.js';
import { startProxy } from '../support/proxy.js';
import { startRecorder } from '../support/recorder.js';

describeWith({ ...MOSQUITTO, ...POSTGRES }, 'on the way to PostgreSQL', () => {
  let db: Awaited<ReturnType<typeof startPostgres>>;
  beforeAll(async () => {
    db = await startPostgres();
  });
  afterAll(() => db.close());
  beforeEach(() => void db.sql('drop table if exists t; create table t (n serial, seq int)'));

  const section = (port: number) =>
    `[config:postgres]\nhost = 127.0.0.1\nport = ${port}\nuser = ${db.options.user}\ndbname = ${db.options.dbname}\n` +
    "targets = {'t': ['t', 'NOP']}\n[in]\ntargets = postgres:t\n";
  const arrived = async () => db.sql('select seq from t order by n').split('\n');
  const firsts = async () => [...new Set(await arrived())];

  it.each([
    ['QoS 1', '', 1],
    ['QoS 2', 'qos = 2', 2],
    ['an asynchronous function', 'filter = slowly()', 1],
  ] as const)('kills at random moments lose nothing, with %s', async (_, option, qos) => {
    const { port } = await startMosquitto({ settings: 'max_inflight_messages 0' });
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port, 'functions = udf.mjs')}${section(db.port)}${option}\n`,
      'udf.mjs': 'export const slowly = () => new Promise((done) => setTimeout(done, 20, false));',
    });
    const source = await mqttClient(port);
    let daemon = await startDaemon(folder);
    let sent = 0;
    for (const moment of fc.sample(fc.nat(1200), { seed: 3 + qos, numRuns: 4, unbiased: true })) {
      const published = numbered(1500, sent).map((seq) => source.publish('in', `{"seq":${seq}}`, qos));
      sent += published.length;
      await published[moment];
      await daemon.stop('SIGKILL');
      await Promise.all(published);
      daemon = await startDaemon(folder);
    }
    await expect.poll(firsts, { interval: 200 }).toEqual(numbered(sent));
    // A kill repeats the batch that was under way, and batches grow from 32 by doubling.
    expect((await arrived()).length - sent).toBeLessThan(sent / 2);
  });

  it('a connection cut in the middle of a batch loses and repeats nothing', async () => {
    let cuts = 0;
    const proxy = await startProxy(db.port, (chunk, from) => from === 'client' && chunk.length > 2000 && ++cuts <= 2);
    const { port } = await startMosquitto();
    await startDaemon(tempFolder({ 'mqttwarn.ini': defaults(port) + section(proxy) }));
    const source = await mqttClient(port);
    await Promise.all(numbered(5000).map((seq) => source.publish('in', `{"seq":${seq}}`)));
    await expect.poll(arrived, { interval: 200 }).toEqual(numbered(5000));
    expect(cuts).toBeGreaterThan(2);
  });
});

describeWith(MOSQUITTO, 'a kill after a commit', () => {
  it('repeats only the delivery that was under way', async () => {
    const { port } = await startMosquitto();
    const web = await startRecorder(() => (web.requests.length === 51 ? new Promise(() => {}) : undefined));
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port)}[config:http]\ntargets = {'h': ['post', '${web.url}']}\n[in]\ntargets = http`,
    });
    const [daemon, source] = [await startDaemon(folder), await mqttClient(port)];
    await Promise.all(numbered(100).map((seq) => source.publish('in', seq)));
    await until(() => web.requests.length === 51);
    // The command answers once all changes so far are on disk.
    await mqttwarn(folder, ['unmute', 'in']);
    await daemon.stop('SIGKILL');
    await startDaemon(folder);
    await expect.poll(() => web.requests.map(({ text }) => text)).toEqual([...numbered(51), ...numbered(50, 50)]);
  });
});

/** A daemon that posts `in` to a web server that is down for now, and writes its events to a file. */
async function daemonWithOutage(settings: string, brokerSettings = '') {
  const { port, server } = await startMosquitto({ settings: brokerSettings });
  const world = { status: 503, got: [] as string[] };
  const web = await startRecorder(({ text }) => {
    if (world.status === 200) world.got.push(text.trim());
    return { status: world.status, headers: { 'retry-after': '0.2' } };
  });
  const folder = tempFolder({
    'mqttwarn.ini': `${defaults(port, settings)}[config:http]\ntargets = {'h': ['post', '${web.url}']}
[config:file]\nappend_newline = True\ntargets = {'events': ['events']}
[alarm]\ntargets = file:events\n[in]\ntargets = http:h\n[failover]\nevents = all\nformat = {topic}\ntargets = file:events\n`,
  });
  const [daemon, source] = [await startDaemon(folder), await mqttClient(port)];
  const send = (count: number, size: number) =>
    Promise.all(numbered(count).map((seq) => source.publish('in', seq.padEnd(size))));
  return Object.assign(world, { folder, daemon, source, server, send });
}

describeWith(MOSQUITTO, 'a full queue', () => {
  it('leaves QoS 1 with the broker, keeps the connection alive, and recovers', async () => {
    const world = await daemonWithOutage('max_queue = 20KiB\nkeepalive = 1', 'log_type all');
    await world.send(400, 100);
    await until(() => world.folder.read('events').includes('queuefull'));
    const pings = () => world.server.output.match(/Received PINGREQ from mqttwarn/g)?.length ?? 0;
    const before = pings();
    await until(() => pings() >= before + 2);
    expect(world.server.output.match(/Received PUBACK from mqttwarn/g)?.length).toBeLessThan(150);
    world.status = 200;
    await expect.poll(() => world.got).toEqual(numbered(400));
    expect(world.folder.read('events').match(/queuefull/g)).toHaveLength(1);
    expect(world.daemon.output).not.toContain('connection lost');
  });

  it('takes messages in again when a reload raises max_queue', async () => {
    const { send, folder, daemon, source } = await daemonWithOutage('max_queue = 1KiB');
    await send(20, 100);
    await until(() => folder.read('events').includes('queuefull'));
    await source.publish('alarm', 'fire');
    folder.write('mqttwarn.ini', folder.read('mqttwarn.ini').replace('1KiB', '1MiB'));
    daemon.child.kill('SIGHUP');
    await expect.poll(() => folder.read('events')).toContain('fire');
  });

  it('counts the QoS 0 messages that it drops', async () => {
    const world = await daemonWithOutage('max_queue = 1KiB');
    await world.send(20, 100);
    await until(() => world.folder.read('events').includes('queuefull'));
    await world.source.publish('in', 'fleeting', 0);
    await expect.poll(() => world.daemon.output).toContain('Dropped 1 QoS 0 message');
  });

  it('holds no more than it can, from a broker that never waits for acknowledgements', async () => {
    const world = await daemonWithOutage('max_queue = 1MiB\nprotocol = 4', 'max_inflight_messages 0');
    await world.send(60, 500_000);
    await until(() => world.folder.read('events').includes('queuefull'));
    world.status = 200;
    await expect.poll(() => world.got).toEqual(numbered(60));
    expect(world.folder.read('events')).not.toContain('brokerdisconnected');
  });
});

const mayMount =
  process.getuid?.() === 0 && spawnSync('unshare', ['-m', 'mount', '-t', 'tmpfs', 'none', '/mnt']).status === 0;

function smallDisk(size: string) {
  const disk = tempFolder();
  execFileSync('mount', ['-t', 'tmpfs', '-o', `size=${size}`, 'none', disk.path]);
  onTestFinished(() => void execFileSync('umount', ['-l', disk.path]));
  return disk;
}

describeWith(MOSQUITTO, 'a full disk', () => {
  if (!mayMount) return skipOrFail('a full disk', 'the right to mount a tmpfs');

  it('that the backlog has filled is reported, and empties when the target is back', async () => {
    const world = await daemonWithOutage(`state_dir = ${smallDisk('3m').path}`);
    await world.send(1500, 4000);
    await until(() => world.folder.read('events').includes('queuefull'));
    expect(world.daemon.output).toContain('The journal cannot be written');
    world.status = 200;
    await expect.poll(() => world.got).toEqual(numbered(1500));
    await expect.poll(() => world.daemon.output).toContain('The journal can be written again');
  });

  it('that something else has filled stops acknowledgements, so even a kill loses nothing', async () => {
    const disk = smallDisk('3m');
    const world = await daemonWithOutage(`state_dir = ${disk.path}`);
    expect(() => disk.write('filler', Buffer.alloc(4e6))).toThrow('ENOSPC');
    await world.send(300, 1000);
    await until(() => world.folder.read('events').includes('queuefull'));
    await world.daemon.stop('SIGKILL');
    fs.rmSync(disk.file('filler'));
    world.status = 200;
    await startDaemon(world.folder);
    await expect.poll(() => world.got).toEqual(numbered(300));
  });
});
