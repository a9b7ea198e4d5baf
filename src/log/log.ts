import { type Level, pino } from 'pino';
import { describeError } from '../base/errors.js';
import type { Logger, LogLevel } from '../base/logger.js';
import type { Mask } from '../base/secrets.js';
import type { Settings } from '../config/settings.js';
import { STDERR } from '../config/settings-schema.js';
import { compileLineFormat } from './line-format.js';
import { LogOutput } from './sink.js';

export type LogSettings = Pick<Settings, 'logfile' | 'logformat' | 'loglevel'>;

export interface Log {
  logger: Logger;
  /** Applies to all loggers that were handed out. It also reopens the file, which logrotate relies on. */
  reconfigure(settings: LogSettings, mask: Mask): void;
  /** Writes what is still waiting. Later lines are dropped. */
  close(): void;
}

const LEVELS: Record<LogLevel, { pino: Level; syslog: number }> = {
  debug: { pino: 'debug', syslog: 7 },
  info: { pino: 'info', syslog: 6 },
  warn: { pino: 'warn', syslog: 4 },
  error: { pino: 'error', syslog: 3 },
  critical: { pino: 'fatal', syslog: 2 },
};

/** One configuration of the log. */
interface Output {
  enabled(level: LogLevel): boolean;
  write(level: LogLevel, name: string, message: string): void;
  close(): void;
}

const SILENCE: Output = { enabled: () => false, write: () => {}, close: () => {} };

function createOutput(sink: LogOutput, { logformat, loglevel }: LogSettings, mask: Mask): Output {
  const format = logformat.toLowerCase() === 'json' ? undefined : compileLineFormat(logformat);
  // pino writes synchronously, so its destination sees the record that is being logged.
  let record = { level: loglevel, name: '', message: '' };
  const destination = {
    write(json: string): void {
      const prefix = sink.isJournal ? `<${LEVELS[record.level].syslog}>` : '';
      sink.write(prefix + (format ? `${format({ ...record, time: new Date() })}\n` : json));
    },
  };
  const logger = pino({ level: LEVELS[loglevel].pino }, destination);
  const enabled = (level: LogLevel): boolean => logger.isLevelEnabled(LEVELS[level].pino);
  return {
    enabled,
    write(level, name, message) {
      if (!enabled(level)) return;
      record = { level, name, message: mask(message) };
      logger[LEVELS[level].pino]({ name }, record.message);
    },
    close: () => sink.close(),
  };
}

export function createLog(settings: LogSettings, mask: Mask): Log {
  let output = SILENCE;

  function named(name: string): Logger {
    const at = (level: LogLevel) => (message: string) => output.write(level, name, message);
    return {
      debug: at('debug'),
      info: at('info'),
      warn: at('warn'),
      error: at('error'),
      critical: at('critical'),
      enabled: (level) => output.enabled(level),
      named,
    };
  }
  const logger = named('mqttwarn');

  function close(): void {
    output.close();
    output = SILENCE;
  }

  function reconfigure(next: LogSettings, nextMask: Mask): void {
    close();
    if (next.logfile === undefined) return;
    const describeLoss = (lines: number): void => logger.error(`${lines} lines of this log could not be written`);
    try {
      output = createOutput(new LogOutput(next.logfile, describeLoss), next, nextMask);
    } catch (error) {
      output = createOutput(new LogOutput(STDERR, describeLoss), next, nextMask);
      logger.error(`Logging to stderr, because logfile cannot be opened: ${describeError(error)}`);
    }
  }

  reconfigure(settings, mask);
  return { logger, reconfigure, close };
}
