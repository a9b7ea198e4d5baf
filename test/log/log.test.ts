import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createMask } from '../../src/base/secrets.js';
import { compileLineFormat } from '../../src/log/line-format.js';
import { createLog, type LogSettings } from '../../src/log/log.js';
import { Process, tempFolder, until } from '../support/processes.js';

const mask = createMask(['hunter2']);

function logToFile(given: Partial<LogSettings> = {}) {
  const folder = tempFolder({ log: '' });
  const settings: LogSettings = { logfile: folder.file('log'), loglevel: 'info', logformat: '%(message)s', ...given };
  const log = createLog(settings, mask);
  onTestFinished(log.close);
  return { ...log, settings, folder, lines: (name = 'log') => folder.read(name).split('\n').slice(0, -1) };
}

it.each([
  [
    '%(asctime)-15s %(levelname)-8s [%(name)-26s] %(message)s',
    '2026-03-04 05:06:07,089 WARNING  [mqttwarn.services.log     ] 5%s',
  ],
  ['%(levelname).1s%(levelno)4d %(msecs)03d [%(module)s]', 'W  30 089 [log]'],
  ['100%% %(unknown)s %s', '100% %(unknown)s %s'],
])('fills the format %s', (format, line) => {
  const time = new Date(2026, 2, 4, 5, 6, 7, 89);
  expect(compileLineFormat(format)({ level: 'warn', name: 'mqttwarn.services.log', message: '5%s', time })).toBe(line);
});

it('leaves out what is below its level', () => {
  const { logger, lines } = logToFile({ loglevel: 'warn', logformat: '%(levelname)s' });
  for (const level of ['debug', 'info', 'warn', 'error', 'critical'] as const) logger[level]('');
  expect([lines(), logger.enabled('info')]).toEqual([['WARNING', 'ERROR', 'CRITICAL'], false]);
});

it('masks secrets, and lets data forge no line', () => {
  const { logger, lines } = logToFile();
  logger.info('hunter2 pg://me:other@db\r\nERROR\u2028\x1b[2J\x85\tend');
  expect(lines()).toEqual(['*** pg://me:***@db\\r\\nERROR\\u2028\\x1b[2J\\x85\tend']);
});

it("writes pino's JSON", () => {
  const { logger, lines } = logToFile({ logformat: 'json' });
  logger.named('mqttwarn.rules').critical('hunter2 %s\nmore');
  expect(lines().map((line) => JSON.parse(line))).toMatchObject([
    { level: 60, name: 'mqttwarn.rules', msg: '*** %s\nmore', time: expect.any(Number) },
  ]);
});

it('reopens a file that was moved, and applies new settings to loggers it gave out', () => {
  const { logger, lines, folder, settings, reconfigure } = logToFile();
  const named = logger.named('part');
  named.info('old');
  fs.renameSync(folder.file('log'), folder.file('log.1'));
  reconfigure({ ...settings, loglevel: 'debug' }, createMask(['newer']));
  named.debug('a newer line');
  expect([lines('log.1'), lines()]).toEqual([['old'], ['a *** line']]);
});

it("marks levels for systemd's journal only where that reads the stream", () => {
  const { logger, lines, folder, settings, reconfigure } = logToFile();
  const { dev, ino } = fs.statSync(folder.file('log'), { bigint: true });
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const stream of [`${dev}:${ino}`, `${dev}:1`]) {
    vi.stubEnv('JOURNAL_STREAM', stream);
    reconfigure(settings, mask);
    logger.warn('w');
    logger.critical('c');
  }
  expect(lines()).toEqual(['<4>w', '<2>c', 'w', 'c']);
});

it('can be off', () => {
  expect(logToFile({ logfile: undefined }).logger.enabled('critical')).toBe(false);
});

it('counts the lines that nobody was there to read, and says so once someone is', () => {
  const pipe = tempFolder().file('pipe');
  execFileSync('mkfifo', [pipe]);
  const listen = () => fs.openSync(pipe, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  const first = listen();
  const { logger } = logToFile({ logfile: pipe });
  fs.closeSync(first);
  logger.info('lost');
  logger.info('lost too');
  const second = listen();
  onTestFinished(() => fs.closeSync(second));
  logger.info('back');
  const buffer = Buffer.alloc(200);
  expect(buffer.toString('utf8', 0, fs.readSync(second, buffer))).toBe(
    'back\n2 lines of this log could not be written\n',
  );
});

describe('in a process of its own', () => {
  function runLogging(logfile: string, code: string) {
    const script = `import { createLog } from '${new URL('../../dist/src/log/log.js', import.meta.url)}';
      const { logger } = createLog({ logfile: '${logfile}', loglevel: 'info', logformat: '%(message)s' }, (text) => text);
      ${code}`;
    return new Process(process.execPath, ['--input-type=module', '-e', script]);
  }

  it('loses nothing at exit, though its reader lags', async () => {
    // Touching process.stdout makes the pipe refuse, and not wait, when it is full.
    const code = 'process.stdout; for (let n = 1; n <= 2000; n++) logger.info(String(n).padStart(999)); process.exit()';
    const child = runLogging('stream://sys.stdout', code);
    await until(() => child.child.stdout?.readableEnded);
    expect(child.output.split('\n').slice(0, -1).map(Number)).toEqual(Array.from({ length: 2000 }, (_, n) => n + 1));
  });

  it.skipIf(!fs.existsSync('/dev/full'))('goes on when the disk is full', async () => {
    expect(await runLogging('/dev/full', "logger.error('a'); logger.error('b')").exited).toBe(0);
  });

  it('falls back to stderr when its file cannot be opened', async () => {
    const child = runLogging(tempFolder().file('gone/log'), "logger.info('still heard')");
    await until(() => child.child.stderr?.readableEnded);
    expect(child.output).toMatch(/^Logging to stderr, because logfile cannot be opened: ENOENT.*\nstill heard\n$/);
  });
});
