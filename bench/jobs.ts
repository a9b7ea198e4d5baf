// What a contender is asked to do with the load, and how to see that it did.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import type { AddressInfo } from 'node:net';
import { FILTER, FORMAT, reading, Tally } from './readings.js';
import type { Stage } from './stage.js';
import type { QoS } from './wire.js';

export interface Job {
  qos: QoS;
  /** For daemons that read mqttwarn.ini: further lines of `[defaults]`, what to launch, and the sections. */
  defaults?: string;
  services: string[];
  sections: string;
  /** For the peers that do not. */
  filters?: string[];
  url?: string;
  topic?: (seq: number) => string;
  payload?: (seq: number) => string | Uint8Array;
  /** How many messages have reached the target. */
  arrived(): number | Promise<number>;
  /** The same without duplicates, where that is too costly to ask all the time. */
  distinct?(): number | Promise<number>;
  pollMs?: number;
  tally?: Tally;
}

export type JobMaker = (stage: Stage) => Promise<Job>;

export const OUT_TOPIC = 'out';
export const OUT_FILE = 'out.log';

export function rule(service: string, qos: QoS, options = `format = ${FORMAT}`, filter = FILTER): string {
  return `[${service} ${filter}]\ntopic = ${filter}\ntargets = ${service}:out\nqos = ${qos}\n${options}\n`;
}

export async function subscriber(stage: Stage, filter: string, qos: QoS): Promise<Pick<Job, 'arrived' | 'tally'>> {
  const tally = new Tally();
  await (await stage.connect()).subscribe(filter, qos, (payload) => tally.add(payload));
  return { tally, arrived: () => tally.count };
}

export async function republish(stage: Stage, qos: QoS, filters = [FILTER]): Promise<Job> {
  const rules = filters.map((filter) => rule('mqttpub', qos, undefined, filter));
  const sections = `[config:mqttpub]\ntargets = {'out': ['${OUT_TOPIC}', ${qos}, False]}\n${rules.join('')}`;
  return { qos, filters, services: ['mqttpub'], sections, ...(await subscriber(stage, OUT_TOPIC, 0)) };
}

export function manyRules(stage: Stage, count: number): Promise<Job> {
  return republish(
    stage,
    0,
    Array.from({ length: count }, (_, index) => `in/${index}/+`),
  );
}

export async function file(stage: Stage, qos: QoS = 0, options?: string): Promise<Job> {
  const descriptor = fs.openSync(stage.folder.write(OUT_FILE, ''), 'r');
  stage.defer(() => fs.closeSync(descriptor));
  const tally = new Tally();
  const buffer = Buffer.alloc(2 ** 22);
  let position = 0;
  function arrived(): number {
    const fresh = buffer.subarray(0, fs.readSync(descriptor, buffer, { position }));
    let start = 0;
    for (let end = fresh.indexOf(10); end >= 0; start = end + 1, end = fresh.indexOf(10, start)) {
      tally.add(fresh.subarray(start, end));
    }
    position += start;
    return tally.count;
  }
  const service = `[config:file]\nappend_newline = True\ntargets = {'out': ['${OUT_FILE}']}\n`;
  return { qos, services: ['file'], sections: service + rule('file', qos, options), arrived };
}

export async function webhook(stage: Stage): Promise<Job> {
  const tally = new Tally();
  const server = http.createServer((request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk) => chunks.push(chunk));
    request.on('end', () => {
      tally.add(Buffer.concat(chunks));
      response.end();
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stage.defer(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/hook`;
  const sections = `[config:http]\ntargets = {'out': ['post', '${url}', None, None]}\n${rule('http', 1)}`;
  return { qos: 1, url, services: ['http'], sections, arrived: () => tally.count };
}

export async function pythonFunction(stage: Stage): Promise<Job> {
  stage.folder.write('udf.py', `def describe(data, srv=None):\n    return '${FORMAT}'.format(**data)\n`);
  return { ...(await file(stage, 0, 'format = describe()')), defaults: "functions = 'udf.py'" };
}

/** Each message fires or clears the alert of its key, and so starts or ends a timer and writes a line. */
export async function alerts(stage: Stage, keys: number): Promise<Job> {
  const options = `key = device\nwhen = temperature > 30\nrepeat = 24h\nformat = ${FORMAT}\nresolved = fine #{seq}`;
  const payload = (seq: number): string =>
    reading(seq, { device: `sensor-${seq % keys}`, temperature: Math.floor(seq / keys) % 2 ? 20.5 : 40.5 });
  return { ...(await file(stage, 1, options)), payload };
}

/** A message counts once it has reached the targets of all. The first job decides what is sent. */
export function together(first: Job, ...others: Job[]): Job {
  const jobs = [first, ...others];
  const least = async (counts: (number | Promise<number>)[]): Promise<number> =>
    Math.min(...(await Promise.all(counts)));
  return {
    ...first,
    services: jobs.flatMap((job) => job.services),
    sections: jobs.map((job) => job.sections).join(''),
    arrived: () => least(jobs.map((job) => job.arrived())),
    distinct: () => least(jobs.map((job) => job.distinct?.() ?? job.arrived())),
  };
}
