import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Rejected } from '../../../src/service/outcome.js';
import dnsupdate from '../../../targets/devices/dnsupdate.js';
import { encodeData, parseRecordType, RECORD_TYPES } from '../../../targets/devices/shared/dns-records.js';
import { describeWith, Folder, freePort, Process } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { startTcpServer } from '../../support/tcp.js';

const SECRET = btoa('a secret that is long enough');

function open(port: number, address: unknown[], options = {}) {
  const section = { dns_nameserver: '127.0.0.1', dns_port: port, dns_keyname: 'Key-hmac-sha256', dns_keyblob: SECRET };
  return openService(dnsupdate, { options: { ...section, ...options }, address });
}

it('either encodes a text or rejects it', () => {
  const word = fc.oneof(
    fc.string(),
    fc.constantFrom('1', '-1', '1e99', '.5', 'N', 'e', '"', '\\#', 'ab', '::', '@', '9m'),
  );
  const property = fc.property(fc.constantFrom(...RECORD_TYPES, 'TYPE99'), fc.array(word), (type, words) => {
    try {
      expect(encodeData(parseRecordType(type), words.join(' '), 'foo.aa.')).toBeInstanceOf(Buffer);
    } catch (error) {
      expect(error).toBeInstanceOf(Rejected);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

it('does not believe an answer that is not signed', async () => {
  const { port } = await startTcpServer((socket) =>
    socket.on('data', (query) => socket.end(Buffer.from([0, 12, query[2], query[3], 0xa8, ...Array(9).fill(0)]))),
  );
  expect(await open(port, ['foo.aa.', 'www', 60, 'TXT']).outcome()).toMatch(/^unavailable: .*not signed/);
});

describeWith({ knotd: 'knot', kdig: 'knot-dnsutils' }, 'on Knot', () => {
  const algorithms = ['hmac-sha256', 'hmac-sha512', 'hmac-md5'];
  let folder: Folder;
  let server: Process;
  let port: number;

  const dig = (name: string, type: string) =>
    `${execFileSync('kdig', ['@127.0.0.1', '-p', `${port}`, '+tcp', '+noall', '+answer', name, type])}`
      .trim()
      .replace(/\s+/g, ' ');

  beforeAll(async () => {
    [folder, port] = [new Folder(), await freePort()];
    folder.write('foo.aa.zone', '@ 60 SOA ns admin 1 60 60 60 60\n@ 60 NS ns\nns 60 A 127.0.0.1\n');
    const config = `server:
  listen: 127.0.0.1@${port}
  rundir: ${folder.path}
log:
  - target: stdout
    any: info
database:
  storage: ${folder.path}
key:
${algorithms.map((algorithm) => `  - id: key-${algorithm}\n    algorithm: ${algorithm}\n    secret: ${SECRET}`).join('\n')}
acl:
  - id: updates
    key: [${algorithms.map((algorithm) => `key-${algorithm}`).join(', ')}]
    action: update
zone:
  - domain: foo.aa
    storage: ${folder.path}
    acl: updates
`;
    server = new Process('knotd', ['-c', folder.write('knot.conf', config)]);
    await server.ready(() => /loaded, serial/.test(server.output) && /server started/.test(server.output));
  });

  afterAll(async () => {
    await server.stop('SIGKILL');
    folder.remove();
  });

  it('replaces the records of a name', async () => {
    await open(port, ['foo.aa.', 'www.foo.aa.', 60, 'A']).send('192.0.2.1', '192.0.2.2\n');
    expect(dig('www.foo.aa', 'A')).toBe('www.foo.aa. 60 IN A 192.0.2.2');
  });

  it.each([
    ['TXT', 'say "hi" \\ ü', '"say \\"hi\\" \\\\ \\195\\188"'],
    ['TXT', 'x'.repeat(300), `"${'x'.repeat(255)}" "${'x'.repeat(45)}"`],
    ['AAAA', '2001:db8::1'],
    ['AAAA', '::ffff:192.0.2.1'],
    ['AAAA', 'fe80::'],
    ['CNAME', 'www', 'www.foo.aa.'],
    ['MX', '10 mail.example.org.'],
    ['SRV', '0 5 1883 @', '0 5 1883 foo.aa.'],
    ['HINFO', '"Raspberry Pi" Linux', '"Raspberry Pi" "Linux"'],
    ['CAA', '0 issue "ca.example.org"'],
    ['SSHFP', `4 1 ${'AB'.repeat(20)}`],
    ['LOC', '52 22 23.5 N 4 53 W -2.00m 30m', '52 22 23.500 N 4 53 0 W -2m 30m 10000m 10m'],
    ['TYPE65280', '\\# 2 ABCD'],
  ])('writes the %s record %s', async (type, message, expected = message) => {
    await open(port, ['foo.aa', type.toLowerCase(), 300, type]).send(message);
    expect(dig(`${type.toLowerCase()}.foo.aa`, type).split(` 300 IN ${type} `)[1]).toBe(expected);
  });

  it.each(algorithms)('signs with %s', async (algorithm) => {
    const options = { dns_keyname: `key-${algorithm}.`, dns_keyalgorithm: algorithm };
    expect(await open(port, ['foo.aa.', 'www', 60, 'A'], options).probe()).toBe(true);
  });

  it('waits when the key is refused, and rejects a bad record', async () => {
    const www = ['foo.aa.', 'www', 60, 'A'];
    expect(await open(port, www, { dns_keyblob: 'AAAA' }).outcome('192.0.2.3')).toMatch(/^unavailable: .*key is wrong/);
    await expect(open(port, www, { dns_keyname: 'other' }).probe()).rejects.toThrow('no key of this name');
    expect(await open(port, www).outcome('192.0.2.3 extra')).toMatch(/^rejected: .*no A record/);
    expect(await open(port, ['foo.aa.', 'www.bar.', 60, 'A']).outcome('192.0.2.3')).toMatch(/^rejected: .*NOTZONE/);
  });
});
