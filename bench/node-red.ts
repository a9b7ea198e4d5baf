// Node-RED as a peer, with core nodes only: mqtt in, template, and one output.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import type { Contender } from './contenders.js';
import { type Job, OUT_FILE, OUT_TOPIC } from './jobs.js';
import { FILTER, FORMAT } from './readings.js';

const SETTINGS = {
  flowFile: 'flows.json',
  httpAdminRoot: false,
  httpNodeRoot: false,
  disableEditor: true,
  uiHost: '127.0.0.1',
  telemetry: { enabled: false, updateNotification: false },
};

/** Returns the folder of the package. */
function install(): string {
  const cache = path.join(
    process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'),
    'mqttwarn-bench',
    'node-red',
  );
  // npm writes the lock file last, so an install that was cut short is done again.
  if (!fs.existsSync(path.join(cache, 'package-lock.json'))) {
    fs.mkdirSync(cache, { recursive: true });
    const flags = ['--prefix', cache, '--no-audit', '--no-fund', '--ignore-scripts', '--package-lock'];
    execFileSync('npm', ['install', ...flags, 'node-red@4'], { stdio: ['ignore', 2, 2], timeout: 600_000 });
  }
  return path.join(cache, 'node_modules', 'node-red');
}

function outputNode({ services, url, qos }: Job): object {
  if (url) return { type: 'http request', method: 'POST', url, ret: 'txt', persist: true };
  if (services.includes('mqttpub')) return { type: 'mqtt out', broker: 'broker', topic: OUT_TOPIC, qos: `${qos}` };
  return {
    type: 'file',
    filename: OUT_FILE,
    filenameType: 'str',
    appendNewline: true,
    overwriteFile: 'false',
    encoding: 'none',
  };
}

function flows(port: number, job: Job): object[] {
  const input = { type: 'mqtt in', broker: 'broker', qos: `${job.qos}`, datatype: 'json', wires: [['text']] };
  const template = FORMAT.replaceAll(/\{(\w+)\}/g, '{{{payload.$1}}}');
  const nodes = [
    ...(job.filters ?? [FILTER]).map((topic) => ({ ...input, id: `from ${topic}`, topic })),
    { id: 'text', type: 'template', field: 'payload', syntax: 'mustache', template, output: 'str', wires: [['out']] },
    { id: 'out', wires: [], ...outputNode(job) },
  ];
  return [
    { id: 'flow', type: 'tab' },
    { id: 'broker', type: 'mqtt-broker', broker: '127.0.0.1', port, clientid: 'node-red', cleansession: false },
    // A node without a position is taken for a configuration node.
    ...nodes.map((node) => ({ ...node, z: 'flow', x: 0, y: 0 })),
  ];
}

export function nodeRed(): Contender {
  const home = install();
  const { version } = JSON.parse(fs.readFileSync(path.join(home, 'package.json'), 'utf8'));
  return {
    kind: 'node-red',
    name: `Node-RED ${version}`,
    prepare({ folder, broker }, job) {
      folder.write(SETTINGS.flowFile, JSON.stringify(flows(broker.port, job)));
      const settings = folder.write('settings.js', `module.exports = ${JSON.stringify(SETTINGS)};`);
      return [process.execPath, path.join(home, 'red.js'), '--userDir', folder.path, '--settings', settings];
    },
  };
}
