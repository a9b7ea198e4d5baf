// What the tests of all brokers share.
import { randomBytes } from 'node:crypto';
import { expect, onTestFailed } from 'vitest';
import { defaults, mqttwarn, spawnDaemon } from '../support/daemon.js';
import { mqttClient } from '../support/mosquitto.js';
import { freePort, tempFolder, until } from '../support/processes.js';
import { startRelay } from '../support/proxy.js';

const TARGETS = `[config:file]\nappend_newline = True
targets = {'a': ['a'], 'b': ['b'], 'events': ['events']}
[failover]\nevents = all\nformat = {topic}: {payload}\ntargets = file:events\n`;

export const range = (count: number, from = 0) => Array.from({ length: count }, (_, at) => `${from + at}`);

/**
 * A daemon's folder, a relay to the broker, and a publisher. `~` in a topic, rule or setting stands for a name of this
 * test's own, so that tests can share a broker.
 */
export async function stage(port: number, settings: string, rules: string) {
  const name = `t${randomBytes(4).toString('hex')}`;
  const own = (text: string) => text.replaceAll('~', name);
  const [folder, relay, http] = [tempFolder(), await startRelay(port), await freePort()];
  const source = await mqttClient(port);
  const lines = (file: string) => folder.read(file).split('\n').slice(0, -1);
  const head = defaults(relay.port, `clientid = ~\nhttp_listen = 127.0.0.1:${http}\n${settings}`);
  const configure = (text: string) => folder.write('mqttwarn.ini', own(`${head}${TARGETS}${text}\n`));
  const send = async (topic: string, payloads: readonly (string | number)[], qos: 0 | 1 | 2 = 1, retain = false) => {
    for (const payload of payloads) await source.publish(own(topic), `${payload}`, qos, retain);
  };
  configure(rules);
  return {
    own,
    folder,
    relay,
    source,
    lines,
    configure,
    send,
    async start() {
      const daemon = spawnDaemon(folder);
      onTestFailed(() => void process.stderr.write(daemon.output));
      return daemon.ready(() => connections(daemon) > 0);
    },
    check: () => mqttwarn(folder, ['check', '--connect']),
    status: async () => (await mqttwarn(folder, ['status'])).stdout,
    async health() {
      const reply = await fetch(`http://127.0.0.1:${http}/healthz`);
      return `${reply.status} ${await reply.text()}`;
    },
    /** Resolves when the file has this line. */
    arrived: (file: string, line: string) => until(() => lines(file).includes(line)),
  };
}

export type Stage = Awaited<ReturnType<typeof stage>>;

export const connections = ({ output }: { output: string }) => output.match(/Connected to /g)?.length ?? 0;

const FREEZER = `[~/t]\ntargets = file:a
[alert]\ntopic = ~/t\nwhen = payload > 0\nformat = firing {payload}\nresolved = resolved {payload}\ntargets = file:b`;

/** Has the broker send messages whose acknowledgements it does not get, after one whose acknowledgement it has. */
async function loseAcknowledgements(port: number, protocol: number) {
  const at = await stage(port, `protocol = ${protocol}`, FREEZER);
  const daemon = await at.start();
  await at.send('~/t', [-20]);
  await at.arrived('a', '-20');
  await until(() => at.relay.acknowledgements > 0);
  at.relay.loses.client = true;
  await at.send('~/t', [5, -1, 6, 6, -2]);
  await Promise.all([at.arrived('a', '-2'), at.arrived('b', 'resolved -2')]);
  return { at, daemon };
}

/** The broker sends again what was heard, and also a message that was lost on its way and equals an earlier one. */
export async function countsOnceAfterCut(port: number, protocol: number) {
  const { at } = await loseAcknowledgements(port, protocol);
  at.relay.loses.server = true;
  await at.send('~/t', [6]);
  await until(() => at.relay.lost.server > 0);
  at.relay.cut();
  await until(() => at.lines('a').length > 6);
  await at.send('~/t', [6, -3]);
  await Promise.all([at.arrived('a', '-3'), at.arrived('b', 'resolved -3')]);
  expect(at.lines('a').join()).toBe('-20,5,-1,6,6,-2,6,6,-3');
  expect(at.lines('b').join()).toBe('firing 5,resolved -1,firing 6,resolved -2,firing 6,resolved -3');
}

/** A crash may repeat the latest deliveries, but no rule that remembers sees a message twice. */
export async function countsOnceAfterCrash(port: number, protocol: number) {
  const { at, daemon } = await loseAcknowledgements(port, protocol);
  await until(async () => !JSON.parse((await mqttwarn(at.folder, ['status', '--json'])).stdout).queue.bytes);
  await daemon.stop('SIGKILL');
  at.relay.cut();
  const before = at.relay.acknowledgements;
  await at.start();
  await until(() => at.relay.acknowledgements >= before + 5);
  await at.send('~/t', [7]);
  await Promise.all([at.arrived('a', '7'), at.arrived('b', 'firing 7')]);
  expect(at.lines('b').join()).toBe('firing 5,resolved -1,firing 6,resolved -2,firing 7');
  expect(at.lines('a').join()).toMatch(/^-20,5,-1,6,6,-2,(5,-1,6,6,-2,)?7$/);
}

/** Replaces a filter by one that overlaps it: while the daemon is stopped with a backlog, and then under traffic. */
export async function losesNothingToNewFilter(port: number, protocol: number, backlog = 100) {
  const rule = (filter: string) => `[rule]\ntopic = ${filter}\ntargets = file:a`;
  const at = await stage(port, `protocol = ${protocol}`, rule('~/+/c'));
  await (await at.start()).stop();
  await Promise.all(range(backlog).map((number) => at.send('~/b/c', [number])));
  at.configure(rule('~/b/+'));
  const daemon = await at.start();
  await until(() => daemon.output.includes(at.own('Unsubscribed from ~/+/c')));
  at.configure(rule('~/#'));
  daemon.child.kill('SIGHUP');
  let sent = backlog;
  while (!daemon.output.includes(at.own('Unsubscribed from ~/b/+'))) await at.send('~/b/c', [sent++]);
  await at.send('~/b/c', [sent++]);
  await expect.poll(() => new Set(at.lines('a')).size).toBe(sent);
}

/** A daemon that cannot hear must say so everywhere. */
export async function reportsNoSharing(port: number, settings: string, rules = '[~/t]\ntargets = file:a') {
  const at = await stage(port, settings, rules);
  const problem = /no shared subscriptions, so nothing is heard on \$share\/g\/t\w+\/t: remove share_group/;
  const [daemon, checked] = await Promise.all([at.start(), at.check()]);
  expect(checked).toMatchObject({ status: 1, stdout: expect.stringMatching(problem) });
  await expect.poll(() => at.folder.read('events')).toMatch(problem);
  expect(daemon.output).toMatch(problem);
  expect(await at.health()).toMatch(new RegExp(`^503 .*${problem.source}`, 's'));
  expect(connections(daemon)).toBe(1);
}
