import type { Logger, LogLevel } from '../../src/base/logger.js';

/** A logger that keeps its lines, as `level name: message`. */
export function recordingLogger(lines: string[] = [], name = 'mqttwarn'): Logger & { lines: string[] } {
  const at = (level: LogLevel) => (message: string) => void lines.push(`${level} ${name}: ${message}`);
  return {
    lines,
    debug: at('debug'),
    info: at('info'),
    warn: at('warn'),
    error: at('error'),
    critical: at('critical'),
    enabled: () => true,
    named: (other) => recordingLogger(lines, other),
  };
}
