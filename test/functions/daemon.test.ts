import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { defaults, mqttwarn, startDaemon } from '../support/daemon.js';
import { MOSQUITTO, mqttClient, startMosquitto } from '../support/mosquitto.js';
import { describeWith, tempFolder, until } from '../support/processes.js';
import { PYTHON, py } from '../support/python.js';

async function start(files: Record<string, string>, options: string) {
  const { port } = await startMosquitto();
  const head = defaults(port, `functions = ${Object.keys(files)[0]}`);
  const folder = tempFolder({
    ...files,
    'mqttwarn.ini': `${head}[config:mqttpub]\ntargets = {'out': ['out', 1, False]}\n[in]\ntargets = mqttpub\n${options}`,
  });
  return { folder, daemon: await startDaemon(folder), client: await mqttClient(port, 'out') };
}

/** A process that nobody has waited for is still listed, as a zombie. */
function isRunning(pid: string) {
  return /^\s*[^Z\s]/.test(spawnSync('ps', ['-o', 'stat=', '-p', pid], { encoding: 'utf8' }).stdout);
}

describeWith({ ...MOSQUITTO, ...PYTHON, ps: 'procps' }, 'user code in the daemon', () => {
  it.each([
    ['udf.js', (word: string) => `module.exports.f = () => '${word}';`],
    ['udf.mjs', (word: string) => `export const f = () => '${word}';`],
    ['udf.py', (word: string) => `def f(data): return '${word}'`],
  ])('reloads %s on SIGHUP, unless it is broken', async (name, source) => {
    const { folder, daemon, client } = await start({ [name]: source('old') }, 'format = f()');
    const reloadWith = async (code: string, logged: RegExp) => {
      folder.write(name, code);
      daemon.child.kill('SIGHUP');
      await until(() => logged.test(daemon.output));
      await client.publish('in', 'x');
    };
    await reloadWith('\nf(]', new RegExp(`${name}:2: error`));
    await expect.poll(() => client.texts()).toEqual(['old']);
    await reloadWith(source('new'), /Reloaded/);
    await expect.poll(() => client.texts()).toEqual(['old', 'new']);
  });

  it.each([
    ['udf.mjs', 'let count = 0; export const f = () => String(++count);'],
    ['udf.py', 'import itertools\ncount = itertools.count(1)\ndef f(data): return str(next(count))'],
  ])('keeps the variables of %s through a SIGHUP that finds it unchanged', async (name, source) => {
    const { daemon, client } = await start({ [name]: source }, 'format = f()');
    for (const reloads of [1, 2, 3]) {
      await client.publish('in', 'x');
      await until(() => client.texts().length === reloads);
      daemon.child.kill('SIGHUP');
      await until(() => daemon.output.match(/Reloaded/g)?.length === reloads);
    }
    expect(client.texts()).toEqual(['1', '2', '3']);
  });

  it('finishes the Python functions of one message before it begins the next, and loses none to a crash', async () => {
    const source = py`
      import os
      def keep(topic, payload):
          global kept
          kept = payload
          if payload == "20" and not os.path.exists("crashed"):
              open("crashed", "w").close()
              os._exit(1)
      def tell(data): return "kept " + kept`;
    const { client } = await start({ 'udf.py': source }, 'filter = keep()\nformat = tell()');
    const payloads = Array.from({ length: 50 }, (_, index) => String(index));
    await Promise.all(payloads.map((payload) => client.publish('in', payload)));
    await expect.poll(() => client.texts()).toHaveLength(50);
    expect(client.texts()).toEqual(payloads.map((payload) => `kept ${payload}`));
  });

  it('takes a busy Python with it when it is killed', async () => {
    const source = py`
      import os, time
      def f(data, srv):
          srv.mqttc.publish("out", os.getpid())
          time.sleep(600)`;
    const { daemon, client } = await start({ 'udf.py': source }, 'format = f()');
    await client.publish('in', 'x');
    const pid = await until(() => client.texts()[0]);
    expect(isRunning(pid)).toBe(true);
    await daemon.stop('SIGKILL');
    await expect.poll(() => isRunning(pid)).toBe(false);
  });

  it("gives a TypeScript plugin the daemon's own mqttwarn-ts, which is not installed beside it", async () => {
    const folder = tempFolder({
      'siren.ts': `import { defineService, Rejected, z } from 'mqttwarn-ts';
        export default defineService({ summary: '', example: '', options: z.object({}), address: z.unknown(),
          open: () => ({ send(job): void { throw new Rejected('deaf to ' + job.message); } }) });`,
    });
    const result = await mqttwarn(folder, ['--plugin', 'siren.ts', '--options', '{"message": "fire"}']);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('deaf to fire') });
  });
});
