import fs from 'node:fs';
import path from 'node:path';
import { expect, it } from 'vitest';
import { defaults, mqttwarn, spawnDaemon, startDaemon } from '../support/daemon.js';
import { numbered } from '../support/delivery.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, freePort, tempFolder, until } from '../support/processes.js';
import { startRecorder } from '../support/recorder.js';

const FILES = "[config:file]\nappend_newline = True\ntargets = {'out': ['out'], 'events': ['events']}\n";
const EVENTS = '[failover]\nevents = all\nformat = {topic}\ntargets = file:events\n';
const lines = (text: string) => text.split('\n').slice(0, -1);

it('exits with 2 and every error, for a broken or missing configuration', async () => {
  const folder = tempFolder({ 'mqttwarn.ini': '[defaults]\nport = port\nqos = 7\n' });
  expect(await mqttwarn(folder, [])).toMatchObject({ status: 2, stderr: expect.stringMatching(/ini:2.*\n.*ini:3/s) });
  expect(await mqttwarn(folder, ['--config-file', 'absent.ini'])).toMatchObject({ status: 2 });
  expect(await mqttwarn(folder, ['chek'])).toMatchObject({ status: 2, stderr: expect.stringContaining('chek') });
});

describeWith(MOSQUITTO, 'the daemon', () => {
  it('keeps its state private, and refuses a second daemon on it', async () => {
    const { port } = await startMosquitto();
    const folder = tempFolder({ 'mqttwarn.ini': defaults(port, 'clientid = a/b') });
    const first = await startDaemon(folder);
    expect(fs.statSync(folder.file('.local/state/mqttwarn/a%2Fb')).mode & 0o777).toBe(0o700);
    const second = await mqttwarn(folder, []);
    expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining(`(process ${first.child.pid})`) });
  });

  it('warns loudly and works from memory when the default state folder cannot be made', async () => {
    const { port } = await startMosquitto();
    const folder = tempFolder({ 'mqttwarn.ini': `${defaults(port)}${FILES}[in]\ntargets = file:out`, '.local': '' });
    expect((await startDaemon(folder)).output).toContain('IN MEMORY');
    await (await mqttClient(port)).publish('in', 'x');
    await expect.poll(() => folder.read('out')).toBe('x\n');
  });

  it('finishes a send on SIGTERM, sets the LWT, and exits with 0', async () => {
    const { port } = await startMosquitto();
    const watcher = await mqttClient(port, 'clients/#');
    const web = await startRecorder(() => until(() => watcher.texts().includes('0')).then(() => undefined));
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port)}[config:http]\ntargets = {'h': ['post', '${web.url}']}\n[in]\ntargets = http`,
    });
    const daemon = await startDaemon(folder);
    await Promise.all(['a', 'b'].map((text) => watcher.publish('in', text)));
    await until(() => web.requests.length > 0);
    expect(await daemon.stop()).toBe(0);
    expect(watcher.texts()).toEqual(['1', '0']);
    await startDaemon(folder);
    await watcher.publish('in', 'c');
    await expect.poll(() => web.requests.map(({ text }) => text)).toEqual(['a', 'b', 'c']);
  });

  it("survives an error in a callback of the user's code", async () => {
    const { port } = await startMosquitto();
    const folder = tempFolder({
      'mqttwarn.ini': `${defaults(port, 'functions = udf.mjs')}${FILES}[in]\nfilter = faulty()\ntargets = file:out`,
      'udf.mjs': "export const faulty = () => void setTimeout(() => { throw new Error('late'); });",
    });
    const [daemon, source] = [await startDaemon(folder), await mqttClient(port)];
    await source.publish('in', 'a');
    await until(() => daemon.output.includes('Unhandled: Error: late'));
    await source.publish('in', 'b');
    await expect.poll(() => folder.read('out')).toBe('a\nb\n');
  });

  it('stops at once while it waits for its broker', async () => {
    const daemon = spawnDaemon(tempFolder({ 'mqttwarn.ini': defaults(await freePort()) }));
    await daemon.ready(() => daemon.output.includes('Waiting for the broker'));
    expect(await daemon.stop()).toBe(0);
  });

  it('reloads rules, functions and templates under load without a gap or a repeat', async () => {
    const { port } = await startMosquitto();
    const folder = tempFolder();
    const write = (word: string, topic: string) => {
      folder.write('udf.mjs', `export const tag = async () => ({ tag: '${word}' });`);
      folder.write('templates/t.j2', `{{ payload }} {{ tag }} ${word}`);
      const rule = `[rule]\ntopic = ${topic}\nalldata = tag()\ntemplate = t.j2\ntargets = file:out`;
      folder.write('mqttwarn.ini', `${defaults(port, 'functions = udf.mjs')}${FILES}${rule}`);
    };
    write('old', 'in/a');
    const [daemon, source] = [await startDaemon(folder), await mqttClient(port)];
    let sent = 0;
    const sendUntil = async (done: () => boolean) => {
      while (!done()) await source.publish('in/a', String(sent++));
    };
    await sendUntil(() => sent > 50);
    write('new', 'in/a');
    daemon.child.kill('SIGHUP');
    await sendUntil(() => folder.read('out').includes('new new'));
    await expect.poll(() => lines(folder.read('out')).map((line) => line.split(' ')[0])).toEqual(numbered(sent));
    expect(new Set(folder.read('out').match(/ .*/g))).toEqual(new Set([' old old', ' new new']));
  });

  it('keeps the old configuration if the new one is broken, and reopens files all the same', async () => {
    const { port } = await startMosquitto();
    const ini = `${defaults(port, 'logfile = log')}${FILES}${EVENTS}[in]\ntargets = file:out\n`;
    const folder = tempFolder({ 'mqttwarn.ini': ini });
    const [daemon, source] = [spawnDaemon(folder), await mqttClient(port)];
    await daemon.ready(() => folder.read('log').includes('Connected'));
    await source.publish('in', 'before');
    await until(() => folder.read('out'));
    for (const name of ['log', 'out']) fs.renameSync(folder.file(name), folder.file(`${name}.1`));
    folder.write('mqttwarn.ini', `${ini}qos = many\n`);
    daemon.child.kill('SIGHUP');
    await expect.poll(() => folder.read('events')).toBe('reloadfailed\n');
    await source.publish('in', 'after');
    await expect.poll(() => folder.read('out')).toBe('after\n');
    expect(folder.read('log')).toMatch(/not reloaded.*\n.*mqttwarn.ini:\d+.*qos/);
  });

  it('opens a state folder of format version 1, whole', async () => {
    const { port } = await startMosquitto();
    const fixture = path.join(import.meta.dirname, '../fixtures/state-v1');
    const folder = tempFolder({
      'state/journal.db': fs.readFileSync(path.join(fixture, 'journal.db')),
      'mqttwarn.ini': fs.readFileSync(path.join(fixture, 'mqttwarn.ini')),
    });
    // A running daemon deletes the dead letter once it is 30 days old.
    const queue = await mqttwarn(folder, ['queue', 'list'], { PORT: port, HELD: 'held' });
    expect(queue.stdout).toContain('leaves the folder');
    await startDaemon(folder, { PORT: port, HELD: 'held' });
    await expect.poll(() => folder.read('held')).toBe('hall 21.0\ncellar is wet\n');
    await expect.poll(() => folder.read('out')).toContain('a\nb\n');
    await (await mqttClient(port)).publish('leak/cellar', '0');
    await expect.poll(() => folder.read('held')).toContain('cellar is dry\n');
  });
});
