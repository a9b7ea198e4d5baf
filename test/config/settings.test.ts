import fs from 'node:fs';
import os from 'node:os';
import { expect, it } from 'vitest';
import { packageFile } from '../../src/base/package.js';
import { settingsSchema } from '../../src/config/settings-schema.js';
import { configure } from '../support/configuration.js';

const files = { 'ca.pem': '-----BEGIN CERTIFICATE-----\n', 'notes.txt': 'no certificate' };
const read = (lines: string) => configure(`[defaults]\n${lines}`, { files });

it("has mqttwarn's defaults", () => {
  expect(configure('').configuration.settings).toMatchObject({
    scheme: 'mqtt',
    hostname: 'localhost',
    port: 1883,
    clientid: 'mqttwarn',
    lwt: 'clients/mqttwarn',
    cleansession: false,
    keepalive: 60,
    loglevel: 'info',
    logfile: 'stream://sys.stderr',
    status_topic: 'mqttwarn/$SYS',
    max_payload: 16 * 2 ** 20,
    max_queue: 2 ** 30,
  });
});

it.each([
  ['hostname = broker.lan ; at home\nprotocol = 4', { hostname: 'broker.lan', protocol: 4 }],
  ['hostname = [::1]', { hostname: '::1' }],
  ["username = None\npassword = ''", { username: undefined, password: undefined }],
  ['url = mqtts://broker', { scheme: 'mqtts', hostname: 'broker', port: 8883, tls: true }],
  ['url = ws://[::1]:9001/mqtt?a=1', { scheme: 'ws', hostname: '::1', port: 9001, path: '/mqtt?a=1' }],
  ['url = wss://me:p%40ss@broker', { port: 443, username: 'me', password: 'p@ss' }],
  ['ca_certs = ca.pem\ntls = False', { scheme: 'mqtts', port: 1883, ca_certs: expect.stringMatching(/^\/.*ca\.pem$/) }],
  ["tls = True\ntls_version = 'tlsv1_2'", { tls: true, tls_version: 'TLSv1.2' }],
  ['tls_version = TLSv1.3', { tls_version: 'TLSv1.3' }],
  ['lwt = None\nlogfile = false', { lwt: undefined, logfile: undefined }],
  ["lwt_alive = online\nlwt_dead = ''", { lwt_alive: 'online', lwt_dead: '' }],
  ['loglevel = warning\nfilteredmessagesloglevel = DEBUG', { loglevel: 'warn', filteredmessagesloglevel: 'debug' }],
  ['launch = file, log, ; for now\n  smtp,', { launch: ['file', 'log', 'smtp'] }],
  ["launch = 'file', 'log'", { launch: ['file', 'log'] }],
  ['num_workers = 3\ndirectory = /opt\nkeepalive = 2m', { keepalive: 120 }],
  ['http_listen = 0', { http_listen: { host: '127.0.0.1', port: 0 } }],
  ['http_listen = [::1]:90', { http_listen: { host: '::1', port: 90 } }],
  ['http_listen = :90\nhttp_token = letmein', { http_listen: { host: '0.0.0.0', port: 90 } }],
  ['share_group = g', { clientid: `mqttwarn-${os.hostname()}`, lwt: `clients/mqttwarn-${os.hostname()}` }],
  ['share_group = g\nclientid = one', { lwt: 'clients/one' }],
  ['clientid = one', { lwt: 'clients/mqttwarn' }],
  ['timezone = europe/berlin', { timezone: 'Europe/Berlin' }],
  ['embedded_broker = True\nport = 0', { embedded_broker: true, port: 0 }],
])('reads %j', (lines, expected) => {
  const { configuration, messages } = read(lines);
  expect(messages()).toEqual([]);
  expect(configuration.settings).toMatchObject(expected);
});

it.each([
  ['hostname = mqtt://broker', /error: hostname must be .* option url/],
  ['hostname = broker:1883', /error: hostname must be .* option port/],
  ['hostname = two words', /error: hostname must be a host name or an IP address/],
  ['url = http://broker', /error: url must be a URL that begins with mqtt:/],
  ['port = 1\nurl = mqtt://broker', /warning: port has no effect beside url/],
  ['port = 0', /error: port must be from 1/],
  ['lwt = clients/#', /error: lwt must be a topic/],
  ['ca_certs = gone.pem', /error: ca_certs cannot be read/],
  ['ca_certs = notes.txt', /error: ca_certs is not a PEM file/],
  ['certfile = ca.pem', /warning: certfile has no effect.*tls = True/],
  ['keyfile = ca.pem\ntls = True', /error: keyfile needs its certificate/],
  ['http_listen = 0.0.0.0:9090', /error: http_listen .* needs a token/],
  ['http_listen = 127.example.org:9090', /error: http_listen .* needs a token/],
  ['embedded_broker = True\nhostname = 0.0.0.0', /error: .*needs a username and a password/],
  ['embedded_broker = True\ntls = True', /error: .*neither TLS nor WebSockets/],
  ['timezone = Mars/Olympus', /error: timezone must be a time zone/],
  ['share_group = a/b', /error: share_group must be one word/],
  ['state_url = localhost:6379', /error: state_url must be a URL that begins with redis:/],
  ['max_queue = lots', /error: max_queue must be a size/],
  ['logfile = stream://elsewhere', /error: logfile must be a file/],
])('refuses %j', (lines, message) => {
  expect(read(lines).messages()).toEqual([expect.stringMatching(new RegExp(`^mqttwarn.ini:2: ${message.source}`))]);
});

it('has each of its options in the manual', () => {
  const manual = fs.readFileSync(packageFile('docs', 'configuration.md'), 'utf8');
  expect(Object.keys(settingsSchema.shape).filter((name) => !manual.includes(`\`${name}\``))).toEqual([]);
});

it('collects the secrets', () => {
  const { secrets } = read('password = first\nhttp_token = second\nstate_url = redis://:th%40ird@h').configuration;
  expect([...secrets]).toEqual(['first', 'second', 'th@ird']);
});
