export type LogLevel = 'debug' | 'info' | 'warn' | 'error' | 'critical';

/** Each call is one line of the log, with secrets masked and line breaks escaped. */
export interface Logger extends Record<LogLevel, (message: string) => void> {
  /** Lets a hot path skip building a line that nobody will see. */
  enabled(level: LogLevel): boolean;
  /** The same log under a full logger name, such as `mqttwarn.services.file`. */
  named(name: string): Logger;
}
