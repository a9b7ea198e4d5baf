// `npm run bench`: reads the flags, takes the runs in turn and prints the report.
import { Command, InvalidArgumentError } from 'commander';
import { bareScript, brokerAlone, type Contender, otherDaemon, ours } from './contenders.js';
import { ENDURANCE } from './endurance.js';
import { nodeRed } from './node-red.js';
import { type Result, toJson, toMarkdown } from './report.js';
import { SPEED } from './speed.js';
import type { Settings, Workload } from './workload.js';

interface Flags {
  runs: number;
  peer?: string[];
  daemon?: string[];
  scale: number;
  minutes: number;
  json?: boolean;
}

const METHOD = `Method:
  Each run has a fresh Mosquitto, target and daemon on loopback, with default settings and the journal on.
  After a warm-up, one burst of fixed size is written, already encoded, to a raw socket. It is cut to about five
  seconds for a slow contender. The clock stops when the target has the last message, and a run fails unless
  every message arrived. Contenders take turns, and the figures are medians. CPU time and memory are from /proc,
  for the daemon with its children. "Broker alone" is an MQTT 3.1.1 subscriber that only counts.
  It needs Linux and the servers of the tests. The journal is under $TMPDIR, which should be on a real disk.`;

function positive(text: string): number {
  const value = Number(text);
  if (!(value > 0 && Number.isFinite(value))) throw new InvalidArgumentError('It must be a number above 0.');
  return value;
}

function count(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('It must be a whole number above 0.');
  return Number(text);
}

function collect(value: string, earlier: string[] = []): string[] {
  return [...earlier, value];
}

function list(workloads: Workload[]): string {
  return workloads.map(({ name, summary }) => `  ${name.padEnd(16)}${summary}`).join('\n');
}

/** A round has one run of everything, so that a change in the machine's mood touches all alike. */
async function measure(workloads: Workload[], contenders: Contender[], flags: Flags): Promise<Result[]> {
  const settings: Settings = { scaled: (size) => Math.ceil(size * flags.scale), minutes: flags.minutes };
  const results = workloads.flatMap((workload) =>
    contenders
      .filter(({ kind }) => kind === 'ours' || workload.peers.includes(kind))
      .map((contender): Result => ({ workload, contender, runs: [] })),
  );
  for (let round = 1; round <= flags.runs; round++) {
    for (const result of results) {
      const { workload, contender } = result;
      if (result.error || round > (workload.runs ?? flags.runs)) continue;
      console.error(`run ${round}: ${workload.name}, ${contender.name}`);
      try {
        result.runs.push(await workload.measure(contender, settings));
      } catch (error) {
        result.error = String(error);
        console.error(result.error);
        process.exitCode = 1;
      }
    }
  }
  return results;
}

const PEERS: Record<string, () => Contender> = { script: () => bareScript, 'node-red': nodeRed };

const program: Command = new Command('npm run bench --')
  .description('Measures mqttwarn-ts beside the broker alone and other contenders.')
  .argument('[workload...]')
  .option('--runs <n>', 'runs of each workload', count, 3)
  .option('--peer <name>', 'also script, or node-red (installed into ~/.cache); repeatable', collect)
  .option('--daemon <command>', 'also this command, run in a folder with mqttwarn.ini; repeatable', collect)
  .option('--scale <factor>', 'multiplies the number of messages; 0.02 is a quick check', positive, 1)
  .option('--minutes <n>', 'length of the soak', positive, 10)
  .option('--json', 'print JSON, with every run, in place of Markdown')
  .addHelpText('after', `\nWorkloads:\n${list(SPEED)}\n\nOnly when named:\n${list(ENDURANCE)}\n\n${METHOD}`)
  .parse();

function workloadNamed(name: string): Workload {
  const found = [...SPEED, ...ENDURANCE].find((workload) => workload.name === name);
  return found ?? program.error(`error: there is no workload ${name}; --help lists them`);
}

function peerNamed(name: string): Contender {
  return PEERS[name]?.() ?? program.error(`error: there is no peer ${name}; use ${Object.keys(PEERS).join(' or ')}`);
}

if (process.platform !== 'linux') program.error('error: the benchmark reads /proc, and so needs Linux');
const flags = program.opts<Flags>();
const workloads = program.args.length > 0 ? [...new Set(program.args)].map(workloadNamed) : SPEED;
const peers = [...new Set(flags.peer)].map(peerNamed);
const contenders = [ours, brokerAlone, ...peers, ...(flags.daemon ?? []).map(otherDaemon)];
const results = await measure(workloads, contenders, flags);
const runs = Math.max(...results.map((result) => result.runs.length));
const method = `${runs > 1 ? `Medians of ${runs} runs` : 'One run'}${flags.scale === 1 ? '' : ` at scale ${flags.scale}`}`;
console.log((flags.json ? toJson : toMarkdown)(results, method));
