// Log lines in the `%(name)s` notation of Python's logging module.
import type { LogLevel } from '../base/logger.js';

interface LogRecord {
  level: LogLevel;
  name: string;
  message: string;
  time: Date;
}

const LEVELS: Record<LogLevel, [name: string, number: number]> = {
  debug: ['DEBUG', 10],
  info: ['INFO', 20],
  warn: ['WARNING', 30],
  error: ['ERROR', 40],
  critical: ['CRITICAL', 50],
};

const DIRECTIVE = /(%%|%\(\w+\)[-+ #0]{0,5}\d{0,4}(?:\.\d{1,2})?[sdifr])/;
const DIRECTIVE_PARTS = /^%\((\w+)\)([-+ #0]*)(\d*)(?:\.(\d+))?(.)$/;
/** Whatever could end a line or drive a terminal. A tab does neither. */
const CONTROL_CHARACTERS = /[^\P{Cc}\t]|[\u2028\u2029]/gu;
const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r' };

type Field = (record: LogRecord) => string | number;

function localTime(time: Date): string {
  const shifted = new Date(time.getTime() - time.getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, -1).replace('T', ' ').replace('.', ',');
}

const lastName: Field = ({ name }) => name.slice(name.lastIndexOf('.') + 1);

/** A line has no place in Python code, so the fields that name one give the last part of the logger's name. */
const FIELDS = new Map<string, Field>([
  ['asctime', ({ time }) => localTime(time)],
  ['created', ({ time }) => time.getTime() / 1000],
  ['msecs', ({ time }) => time.getMilliseconds()],
  ['relativeCreated', () => performance.now()],
  ['levelname', ({ level }) => LEVELS[level][0]],
  ['levelno', ({ level }) => LEVELS[level][1]],
  ['name', ({ name }) => escapeControls(name)],
  ['message', ({ message }) => escapeControls(message)],
  ['module', lastName],
  ['filename', lastName],
  ['pathname', lastName],
  ['funcName', lastName],
  ['lineno', () => 0],
  ['process', () => process.pid],
  ['processName', () => 'MainProcess'],
  ['thread', () => process.pid],
  ['threadName', () => 'MainThread'],
]);

/** Keeps data from forging a line of its own. */
export function escapeControls(text: string): string {
  return text.replace(CONTROL_CHARACTERS, (character) => {
    const code = character.charCodeAt(0).toString(16).padStart(2, '0');
    return SHORT_ESCAPES[character] ?? `\\${code.length > 2 ? 'u' : 'x'}${code}`;
  });
}

function compileDirective(directive: string): (record: LogRecord) => string {
  const [, name = '', flags = '', width, precision, type] = DIRECTIVE_PARTS.exec(directive) ?? [];
  const field = FIELDS.get(name);
  if (!field) return () => (directive === '%%' ? '%' : directive);
  const digits = precision === undefined ? undefined : Number(precision);
  return (record) => {
    const value = field(record);
    const isNumber = typeof value === 'number' && type !== 's' && type !== 'r';
    let text = String(value).slice(0, digits);
    if (isNumber) text = type === 'f' ? value.toFixed(digits ?? 6) : String(Math.trunc(value));
    if (flags.includes('-')) return text.padEnd(Number(width));
    return text.padStart(Number(width), isNumber && flags.includes('0') ? '0' : ' ');
  };
}

/** A directive that is not known stays as it is written. */
export function compileLineFormat(format: string): (record: LogRecord) => string {
  const parts = format.split(DIRECTIVE).map(compileDirective);
  return (record) => parts.reduce((line, part) => line + part(record), '');
}
