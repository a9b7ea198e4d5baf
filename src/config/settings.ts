import { readFileSync } from 'node:fs';
import { isIPv4 } from 'node:net';
import os from 'node:os';
import type { z } from 'zod';
import { describeError } from '../base/errors.js';
import type { Diagnostics } from './diagnostics.js';
import { chooseReadings, warnUnknownOptions } from './options.js';
import { type Option, type Place, type Section, withoutComment } from './section.js';
import { decodeUrlPart, IGNORED_SETTINGS, settingsSchema } from './settings-schema.js';

type Written = z.output<typeof settingsSchema>;

const DEFAULT_PORTS = { mqtt: 1883, mqtts: 8883, ws: 80, wss: 443 };
const TLS_FILES = ['ca_certs', 'certfile', 'keyfile'] as const;
/** These can be switched off by False, which others would take for a word. */
const SWITCHES = new Set(['lwt', 'logfile', 'http_listen', 'share_group', 'state_url']);

/** Where the broker is, whether `url` or `hostname` said so. */
interface BrokerAddress {
  scheme: keyof typeof DEFAULT_PORTS;
  /** An IPv6 address has no brackets. */
  hostname: string;
  port: number;
  /** The path and query of a WebSocket URL, or empty. */
  path: string;
  username: string | undefined;
  password: string | undefined;
  /** True exactly for mqtts and wss. */
  tls: boolean;
}

/** `[defaults]` with its defaults filled in. Sizes are bytes, `keepalive` is seconds, and the TLS files are absolute. */
export interface Settings extends Omit<Written, keyof BrokerAddress | 'url' | 'logfile'>, BrokerAddress {
  clientid: string;
  /** Undefined if there is to be none. */
  lwt?: string | undefined;
  /** A path or a `stream://`, or undefined for no log. */
  logfile: string | undefined;
}

export function isLoopback(host: string): boolean {
  return host.toLowerCase() === 'localhost' || host === '::1' || (isIPv4(host) && host.startsWith('127.'));
}

function brokerAddress({ url, ...written }: Written): BrokerAddress {
  const named = url?.protocol.slice(0, -1) ?? 'mqtt';
  const isWebSocket = named.startsWith('ws');
  const tls = ['mqtts', 'wss'].includes(named) || written.tls === true || written.ca_certs !== undefined;
  const [plain, secure] = isWebSocket ? (['ws', 'wss'] as const) : (['mqtt', 'mqtts'] as const);
  const scheme = tls ? secure : plain;
  return {
    scheme,
    tls,
    hostname: (url?.hostname ?? written.hostname).replace(/^\[|\]$/g, ''),
    // Without a URL the port is 1883 even with TLS, as in mqttwarn.
    port: url ? Number(url.port || DEFAULT_PORTS[scheme]) : (written.port ?? DEFAULT_PORTS.mqtt),
    path: url && isWebSocket ? url.pathname + url.search : '',
    username: url?.username ? decodeUrlPart(url.username) : written.username,
    password: url?.password ? decodeUrlPart(url.password) : written.password,
  };
}

function isLeftBlank(key: string, { value, bare }: Option): boolean {
  if (SWITCHES.has(key)) return value === null || /^(?:false|off|no|)$/i.test(bare);
  return bare === '' && !key.startsWith('lwt_');
}

/** These hold no ` ;` or ` #` in earnest, but mqttwarn keeps it, and so must this. */
function warnOfComments(options: Section['options'], settings: Settings, diagnostics: Diagnostics): void {
  for (const key of ['username', 'clientid', 'lwt', 'status_topic', 'logfile', 'state_dir'] as const) {
    const option = options.get(key);
    if (
      !option ||
      option.isVariable ||
      settings[key] !== option.source ||
      option.source === withoutComment(option.source)
    )
      continue;
    diagnostics.warn(option.place, `what looks like a comment is part of ${key}`, 'put the value in quotes');
  }
}

function checkTlsFiles(settings: Settings, at: (key: string) => Place, diagnostics: Diagnostics): void {
  for (const key of TLS_FILES) {
    const file = settings[key];
    if (file === undefined) continue;
    if (!settings.tls) {
      diagnostics.warn(at(key), `${key} has no effect, because TLS is off`, 'add tls = True');
      continue;
    }
    try {
      if (!readFileSync(file).includes('-----BEGIN ')) diagnostics.error(at(key), `${key} is not a PEM file`);
    } catch (error) {
      diagnostics.error(at(key), `${key} cannot be read: ${describeError(error)}`);
    }
  }
  if (settings.tls && settings.keyfile && !settings.certfile) {
    diagnostics.error(at('keyfile'), 'keyfile needs its certificate', 'add certfile = …');
  }
}

function checkListeners(settings: Settings, at: (key: string) => Place, diagnostics: Diagnostics): void {
  const { http_listen, embedded_broker, hostname } = settings;
  if (http_listen && !isLoopback(http_listen.host) && !settings.http_token) {
    const fix = `add http_token = …, or listen on 127.0.0.1:${http_listen.port}`;
    diagnostics.error(at('http_listen'), 'http_listen is open to other machines, so it needs a token', fix);
  }
  if (embedded_broker && !isLoopback(hostname) && !(settings.username && settings.password)) {
    const message = 'the embedded broker is open to other machines, so it needs a username and a password';
    diagnostics.error(at('embedded_broker'), message, 'add both, or set hostname = 127.0.0.1');
  }
  if (embedded_broker && settings.scheme !== 'mqtt') {
    const fix = 'remove the TLS options and url, or run a broker such as Mosquitto';
    diagnostics.error(at('embedded_broker'), 'the embedded broker has neither TLS nor WebSockets', fix);
  }
  if (!embedded_broker && settings.port === 0) diagnostics.error(at('port'), 'port must be from 1 to 65535');
}

/** An option that is wrong is reported, and has its default. */
export function readSettings(
  section: Section,
  resolvePath: (relative: string) => string,
  diagnostics: Diagnostics,
): Settings {
  const at = (key: string): Place => (section.options.get(key) ?? section).place;
  const options = new Map([...section.options].filter(([key, option]) => !isLeftBlank(key, option)));
  const isOff = (key: string): boolean => section.options.has(key) && !options.has(key);
  const written = settingsSchema.parse(chooseReadings({ ...section, options }, settingsSchema, diagnostics).input);
  warnUnknownOptions(section, [...Object.keys(settingsSchema.shape), ...IGNORED_SETTINGS], diagnostics);

  const { url, ...rest } = written;
  const clientid = written.clientid ?? (written.share_group ? `mqttwarn-${os.hostname()}` : 'mqttwarn');
  const settings: Settings = {
    ...rest,
    ...brokerAddress(written),
    clientid,
    lwt: isOff('lwt') ? undefined : (written.lwt ?? `clients/${written.share_group ? clientid : 'mqttwarn'}`),
    logfile: isOff('logfile') ? undefined : written.logfile,
  };
  for (const key of TLS_FILES) settings[key] &&= resolvePath(settings[key]);

  for (const key of url ? ['hostname', 'port'] : []) {
    if (options.has(key)) diagnostics.warn(at(key), `${key} has no effect beside url`, 'remove one of them');
  }
  warnOfComments(options, settings, diagnostics);
  checkTlsFiles(settings, at, diagnostics);
  checkListeners(settings, at, diagnostics);
  return settings;
}
