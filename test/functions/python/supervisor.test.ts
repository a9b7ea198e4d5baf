import { existsSync, readdirSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { packageFile } from '../../../src/base/package.js';
import { planLaunch } from '../../../src/functions/python/launch.js';
import { PythonRuntime } from '../../../src/functions/python/runtime.js';
import { describeWith } from '../../support/processes.js';
import { PYTHON, py } from '../../support/python.js';
import { openService } from '../../support/service.js';
import { callerOf, userCodeOf } from '../../support/user-code.js';

const SOURCE = py`
  import atexit, itertools, os, signal, time
  counter = itertools.count(1)
  atexit.register(lambda: open(__file__ + ".closed", "w").close())
  def count(data): return next(counter)
  def pid(data): return os.getpid()
  def crash(data): os._exit(7)
  def crash_once(data):
      if not os.path.exists(__file__ + ".crashed"):
          open(__file__ + ".crashed", "w").close()
          os.kill(os.getpid(), signal.SIGKILL)
      return "survived"
  def nap(data): time.sleep(0.05)
  def sleep(data): time.sleep(600)
  def hang(data):
      signal.signal(signal.SIGALRM, signal.SIG_IGN)
      time.sleep(600)
  def plugin(srv, item): time.sleep(600)`;

async function start(limit = 10_000, options = '') {
  const code = userCodeOf(`[config:mine]\n${options}`, { 'udf.py': SOURCE });
  const launch = planLaunch(code.configuration, code.host);
  const runtime = new PythonRuntime({ ...launch, setup: { ...launch.setup, limit } });
  onTestFinished(() => runtime.close());
  const module = await runtime.loadFile(code.folder.file('udf.py'));
  const call = callerOf(module.functions);
  const all = (...names: string[]) => Promise.all(names.map((name) => call(name).catch((error) => error.problem)));
  return { ...code, runtime, module, call, all };
}

describeWith(PYTHON, 'the Python process', () => {
  it('is replaced after a crash, which costs only the call that causes it twice', async () => {
    const { all, log } = await start();
    expect(await all('count', 'crash', 'count', 'count')).toEqual([1, 'Python ended with status 7', 1, 2]);
    expect(await all('crash_once', 'count')).toEqual(['survived', 1]);
    expect(log.lines.at(-1)).toMatch('Python ended with SIGKILL. It is started again');
  });

  it('is replaced by one with the same code, even if the file has been spoilt', async () => {
    const { all, folder } = await start();
    folder.write('udf.py', 'def (');
    expect(await all('crash_once')).toEqual(['survived']);
  });

  it('interrupts a slow function and keeps its variables', async () => {
    const { all } = await start(500);
    expect(await all('count', 'sleep', 'count')).toEqual([1, 'it took longer than 0.5s', 2]);
  });

  it('does not count the time that a call waits', async () => {
    const naps = Array(35).fill('nap');
    expect(await (await start(500)).all(...naps)).toEqual(naps.map(() => null));
  });

  it('is replaced if it hangs, and a plugin call that this cuts short waits for the next', async () => {
    const { all, module, configuration } = await start(500);
    const outcome = openService(module.asService(configuration.services[0])).outcome();
    const reason = 'Python was ended, because hang() took longer than 500ms';
    expect(await all('hang', 'count')).toEqual([reason, 1]);
    expect(await outcome).toBe(`unavailable: ${reason}`);
  });

  it.each([
    [1, 'timeout = 10s'],
    [10, ''],
  ])('is replaced if a plugin runs %d min past its time-out, with %j', async (minutes, options) => {
    const { call, module, configuration } = await start(10_000, options);
    const { outcome } = openService(module.asService(configuration.services[0]));
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => void vi.useRealTimers());
    const [first, pid] = [outcome(), await call('pid')];
    await vi.advanceTimersByTimeAsync(9000 + minutes * 60_000);
    expect([await first, await call('pid')]).toEqual(['unavailable: no answer within 10s', pid]);
    vi.advanceTimersByTime(1000);
    vi.useRealTimers();
    await expect.poll(() => call('pid')).not.toBe(pid);
  });

  it('outlives the signals meant for the daemon, and ends in good order when closed', async () => {
    const { call, runtime, folder } = await start();
    const pid = await call('pid');
    for (const signal of ['SIGHUP', 'SIGINT', 'SIGTERM']) process.kill(pid, signal);
    expect(await call('pid')).toBe(pid);
    await runtime.close();
    expect(() => process.kill(pid, 0)).toThrow('ESRCH');
    expect(existsSync(folder.file('udf.py.closed'))).toBe(true);
    await expect(call('pid')).rejects.toThrow('Python has been stopped');
    expect(readdirSync(packageFile('assets/python'), { recursive: true }).join()).not.toMatch('__pycache__');
  });
});
