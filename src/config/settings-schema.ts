// The options of [defaults], one by one. How they bear on each other is in settings.ts.
import { z } from 'zod';
import type { LogLevel } from '../base/logger.js';
import { duration, flag, integer, oneOf, qos, scalar, secret, size, text } from '../base/schema.js';
import { markSecret } from '../base/secrets.js';

export const STDERR = 'stream://sys.stderr';
export const STDOUT = 'stream://sys.stdout';

/** One of some words in any letter case, each standing for a value. */
function named<T>(meanings: Record<string, T>): z.ZodType<T> {
  return oneOf(...Object.keys(meanings)).transform((word) => meanings[word] as T);
}

const level = named<LogLevel>({
  DEBUG: 'debug',
  INFO: 'info',
  WARN: 'warn',
  WARNING: 'warn',
  ERROR: 'error',
  CRIT: 'critical',
  CRITICAL: 'critical',
  FATAL: 'critical',
  NOTSET: 'debug',
});

function matching(expected: string, pattern: RegExp): z.ZodType<string> {
  return scalar(expected, (value) => (pattern.test(value) ? value : undefined));
}

const topic = matching('a topic without + or #', /^[^+#\0]+$/);
const hostname = text
  .refine((value) => !value.includes('://'), 'must be a host name alone; a URL goes into the option url')
  .refine((value) => !/^[^:]*:\d+$/.test(value), 'must be a host name alone; the port goes into the option port')
  .refine((value) => /^[\p{L}\d_.:%[\]-]+$/u.test(value), 'must be a host name or an IP address');
const positiveSize = size.refine((bytes) => bytes > 0, 'must be more than 0');

/** A Python list, or names apart by commas or lines. */
const names = z.preprocess(
  (input) =>
    typeof input === 'string'
      ? input
          .replace(/(?:^|\s)[;#].*/gm, '')
          .split(/[,\n]/)
          .map((name) => name.trim())
          .filter(Boolean)
      : input,
  z.array(text),
);

export function decodeUrlPart(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    return part;
  }
}

function urlOf(...schemes: string[]): z.ZodType<URL> {
  return scalar(`a URL that begins with ${schemes.map((scheme) => `${scheme}://`).join(' or ')}`, (value) => {
    const url = !/\s/.test(value) && URL.canParse(value) ? new URL(value) : undefined;
    if (!url?.hostname || !schemes.includes(url.protocol.slice(0, -1))) return undefined;
    markSecret(decodeUrlPart(url.password));
    return url;
  });
}

const listenAddress = scalar('a port, or HOST:PORT such as 127.0.0.1:9090', (value) => {
  const [, host, port] = /^(?:(\[[\da-f:.]+\]|[\w.-]*|\*):)?(\d{1,5})$/i.exec(value) ?? [];
  if (port === undefined || Number(port) > 65_535) return undefined;
  const isEverywhere = host === '' || host === '*';
  return { host: isEverywhere ? '0.0.0.0' : (host?.replace(/^\[|\]$/g, '') ?? '127.0.0.1'), port: Number(port) };
});

const timezone = scalar('a time zone such as Europe/Berlin or UTC', (timeZone) => {
  try {
    return new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
});

const keepalive = duration
  .transform((milliseconds) => Math.ceil(milliseconds / 1000))
  .refine((seconds) => seconds <= 65_535, 'must be at most 65535 seconds');

const logfile = text.refine(
  (value) => !value.startsWith('stream://') || value === STDERR || value === STDOUT,
  `must be a file, ${STDERR} or ${STDOUT}`,
);

export const settingsSchema = z.object({
  hostname: hostname.prefault('localhost'),
  port: integer(0, 65_535).optional(),
  url: urlOf('mqtt', 'mqtts', 'ws', 'wss').optional(),
  username: text.optional(),
  password: secret.optional(),
  clientid: text.optional(),
  protocol: named({ 3: 3, 4: 4, 5: 5, '3.1': 3, '3.1.1': 4, '5.0': 5 } as const).optional(),
  keepalive: keepalive.prefault(60),
  cleansession: flag.prefault(false),
  skipretained: flag.prefault(false),
  qos: qos.prefault(0),
  lwt: topic.optional(),
  lwt_alive: text.prefault('1'),
  lwt_dead: text.prefault('0'),
  status_publish: flag.prefault(false),
  status_topic: topic.prefault('mqttwarn/$SYS'),
  embedded_broker: flag.prefault(false),

  tls: flag.optional(),
  ca_certs: text.optional(),
  certfile: text.optional(),
  keyfile: text.optional(),
  tls_insecure: flag.prefault(false),
  tls_version: z
    .preprocess(
      (input) => (typeof input === 'string' ? input.replace('.', '_') : input),
      named({ tlsv1_3: 'TLSv1.3', tlsv1_2: 'TLSv1.2', tlsv1_1: 'TLSv1.1', tlsv1: 'TLSv1', sslv3: 'TLSv1' } as const),
    )
    .optional(),

  logformat: text.prefault('%(asctime)-15s %(levelname)-8s [%(name)-26s] %(message)s'),
  logfile: logfile.prefault(STDERR),
  loglevel: level.prefault('INFO'),
  filteredmessagesloglevel: level.prefault('INFO'),

  launch: names.optional(),
  include: names.prefault([]),
  functions: text.optional(),
  python: text.prefault('python3'),
  timezone: timezone.optional(),

  state_dir: text.optional(),
  max_payload: positiveSize.prefault('16MiB'),
  max_queue: positiveSize.prefault('1GiB'),
  max_state: positiveSize.prefault('256MiB'),
  when_full: oneOf('pause', 'drop_oldest').prefault('pause'),

  http_listen: listenAddress.optional(),
  http_token: secret.optional(),
  share_group: matching('one word without /, + or #', /^[^/+#\s\0]+$/).optional(),
  state_url: urlOf('redis', 'rediss', 'valkey', 'valkeys')
    .transform((url) => url.href.replace(/^valkey/, 'redis'))
    .optional(),
});

/** Options of mqttwarn that are accepted and have no effect. */
export const IGNORED_SETTINGS: readonly string[] = ['num_workers', 'directory'];
