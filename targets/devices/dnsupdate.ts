import {
  defineService,
  hostAndPort,
  integer,
  oneOf,
  port,
  positional,
  Rejected,
  scalar,
  secret,
  text,
  z,
} from '../../src/service/index.js';
import { encodeData, encodeName, parseRecordType, RECORD_TYPES } from './shared/dns-records.js';
import { CLASS, encodeRecord, update } from './shared/dns-update.js';

const domainName = text.refine((name) => name === '@' || encodeName(name), 'must be a domain name in ASCII');

export default defineService({
  summary: 'Set a DNS record through a signed dynamic update.',
  notes:
    "The message replaces the name's records of that type. For `TXT` it is any text, which is split into strings of " +
    `255 bytes. Otherwise it is written as in a zone file. The types are ${RECORD_TYPES.join(', ')}; any other is ` +
    'given by number, as in `TYPE65`, with data of the form `\\# LENGTH HEX`.',
  testedAgainst: 'Knot DNS',
  options: z.object({
    dns_nameserver: hostAndPort.describe("The zone's primary server."),
    dns_port: port.prefault(53).describe('Its port.'),
    dns_keyname: domainName.describe('Name of the TSIG key.'),
    dns_keyblob: secret.describe('The key, in Base64.'),
    dns_keyalgorithm: oneOf('hmac-sha256', 'hmac-sha512', 'hmac-sha384', 'hmac-sha224', 'hmac-sha1', 'hmac-md5')
      .prefault('hmac-sha256')
      .describe('Algorithm of the key.'),
  }),
  address: positional({
    zone: domainName.describe('The zone.'),
    name: domainName.describe('Name of the record. Without a final dot, it is relative to the zone.'),
    ttl: integer(0, 2 ** 31 - 1).describe('Time to live, in seconds.'),
    record_type: scalar('a record type such as A or TXT', parseRecordType).describe('Type of the record.'),
  }),
  example: `dns_nameserver = ns1.example.org
dns_keyname = mqttwarn
dns_keyblob = c2VjcmV0IGtleSBvZiB0aGlzIGV4YW1wbGU=
targets = {'home': ['example.org.', 'home', 60, 'A']}`,
  open({ options }) {
    const { dns_nameserver: nameserver, dns_keyalgorithm: algorithm } = options;
    const server = { host: nameserver.host, port: nameserver.port ?? options.dns_port };
    const key = {
      name: wireName(options.dns_keyname.toLowerCase()),
      algorithm: wireName(algorithm === 'hmac-md5' ? 'hmac-md5.sig-alg.reg.int' : algorithm),
      digest: algorithm.replace('hmac-', ''),
      secret: Buffer.from(options.dns_keyblob, 'base64'),
    };
    return {
      send({ address: { zone, name, ttl, record_type: type }, message }, signal) {
        const owner = wireName(name, zone);
        const removal = encodeRecord(owner, type.code, CLASS.any, 0, Buffer.alloc(0));
        const addition = encodeRecord(owner, type.code, CLASS.in, ttl, encodeData(type, message, zone));
        return update(server, key, wireName(zone), [removal, addition], signal);
      },
      // An update without changes still has its key checked.
      probe: ({ zone }, signal) => update(server, key, wireName(zone), [], signal),
    };
  },
});

function wireName(name: string, zone?: string): Buffer {
  const encoded = encodeName(name, zone);
  if (!encoded) throw new Rejected(`${name} is no domain name, or too long for one`);
  return encoded;
}
