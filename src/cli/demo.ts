import { copyFileSync, mkdtempSync, rmSync } from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import Database from 'libsql';
import { withBroker } from '../../inputs/mqtt/probe.js';
import { packageFile } from '../base/package.js';
import type { Daemon } from '../daemon.js';
import type { Publication, Publisher } from '../service/contract.js';
import { serve } from './run.js';
import { print } from './shared.js';

const TICK_MS = 1000;
/** The freezer's door is left open every so often. */
const FREEZER = [-18, -16, -9, -7, -5, -4, -6, -8, -12, -15, -17, -18, -18, -18, -18, -18, -18, -18, -18, -18];
const ROOMS = { kitchen: { mean: 21, battery: 87 }, attic: { mean: 14, battery: 12 } };

function readings(tick: number): Publication[] {
  const reading = (topic: string, fields: object): Publication => ({
    topic: `sensors/${topic}`,
    payload: JSON.stringify(fields),
    qos: 1,
    retain: false,
  });
  const climate = Object.entries(ROOMS).map(([room, { mean, battery }]) =>
    reading(`${room}/climate`, { temperature: Number((mean + 2 * Math.sin(tick / 8 + mean)).toFixed(1)), battery }),
  );
  return [...climate, reading('cellar/freezer', { temperature: FREEZER[tick % FREEZER.length] })];
}

function storedRows(): number {
  const database = new Database('demo.db', { timeout: TICK_MS });
  try {
    return (database.prepare('SELECT count(*) AS rows FROM readings').get() as { rows: number }).rows;
  } finally {
    database.close();
  }
}

async function simulate(daemon: Daemon, broker: Publisher): Promise<void> {
  const running = new AbortController();
  const { signal } = running;
  void daemon.stopped.catch(() => {}).then(() => running.abort());
  for (let tick = 0; !signal.aborted; tick++) {
    try {
      await broker.publish(readings(tick), signal);
      await sleep(TICK_MS, undefined, { signal });
      if (tick % 10 === 2) daemon.logger.info(`stored       ${storedRows()} readings in SQLite so far`);
    } catch {
      // The daemon is stopping, or the table is not there yet.
    }
  }
}

function welcome(daemon: Daemon, folder: string): void {
  print(`
This is mqttwarn with a broker of its own, simulated sensors and a few rules. Ctrl-C ends it.

  Status page  ${daemon.status.url}
  Rules        ${folder}/mqttwarn.ini  (edit them, then: kill -HUP ${process.pid})
  Readings     ${folder}/demo.db
  Publish      mosquitto_pub -h 127.0.0.1 -p ${daemon.embedded?.port} -t hello/world -m 'It works'
`);
}

export async function run(): Promise<number> {
  const folder = mkdtempSync(path.join(os.tmpdir(), 'mqttwarn-demo-'));
  process.chdir(folder);
  copyFileSync(packageFile('assets/demo.ini'), 'mqttwarn.ini');
  try {
    return await serve('mqttwarn.ini', (daemon) => {
      welcome(daemon, folder);
      return withBroker({ ...daemon.settings, port: daemon.embedded?.port ?? 0 }, (broker) => simulate(daemon, broker));
    });
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
