import { defaults, mqttwarn, startDaemon } from './daemon.js';
import { mqttClient, startMosquitto } from './mosquitto.js';
import { tempFolder } from './processes.js';
import { startRecorder } from './recorder.js';

export const SECRET = 'hook-s3cret';

/** A daemon with an alert, and a rule whose web hook answers with `world.status`. */
export async function operatedDaemon(settings = '') {
  const { port, server } = await startMosquitto();
  const world = { status: 200, headers: {} };
  const hook = await startRecorder(() => ({ status: world.status, headers: world.headers, body: `said ${SECRET}` }));
  const folder = tempFolder({
    'mqttwarn.ini': `${defaults(port, settings)}
[config:http]\ntargets = {'hook': ['post', '${hook.url}', None, ('user', '${SECRET}')]}
[config:file]\nappend_newline = True\ntargets = {'out': ['out']}
[notes]\ntopic = note/#\ntargets = http:hook
[freezer]\ntopic = freezer/{room}\nwhen = payload > -10\nformat = {room} is warm\nresolved = {room} is cold\ntargets = file:out
`,
  });
  const [daemon, source] = [await startDaemon(folder), await mqttClient(port, 'mqttwarn/#')];
  const run = (...args: string[]) => mqttwarn(folder, args);
  const report = async (...args: string[]) => JSON.parse((await run(...args, '--json')).stdout);
  return Object.assign(world, { folder, daemon, source, hook, broker: server, run, report, url: pageUrl(daemon) });
}

export function pageUrl(daemon: { output: string }) {
  return daemon.output.match(/status page is at (\S+)/)?.[1] ?? '';
}
