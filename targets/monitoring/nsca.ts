import { crc32 } from 'node:zlib';
import {
  Dialogue,
  defineService,
  type Job,
  oneLine,
  oneOf,
  port,
  positional,
  secret,
  text,
  truncateBytes,
  Unavailable,
  Unverified,
  z,
} from '../../src/service/index.js';
import { checkState, UNKNOWN } from './shared/check-state.js';

const IV_BYTES = 128;
const GREETING_BYTES = IV_BYTES + 4;
const PACKET_BYTES = 720;
const PACKET_VERSION = 3;
const OFFSETS = { crc: 4, timestamp: 8, status: 12, host: 14, service: 78, output: 206 };
const MAX_OUTPUT_BYTES = 511;

function field(bytes: number): z.ZodType<string> {
  return text.refine((name) => Buffer.byteLength(name) <= bytes, `must be at most ${bytes} bytes long`);
}

const address = positional({
  host_name: field(63).describe('The host, as Nagios knows it.'),
  service_description: field(127).prefault('').describe('The service. Without one, the result is that of the host.'),
});

export default defineService({
  summary: 'Submit passive check results to Nagios or Icinga through NSCA.',
  notes:
    'The priority is the status: 0 OK, 1 warning, 2 critical, and any other unknown. Without a priority the ' +
    'severity decides, and `success` is always OK. The message is one line of at most 511 bytes. ' +
    'NSCA confirms nothing, so a wrong password shows only in its own log.',
  testedAgainst: 'nsca',
  options: z.object({
    nsca_host: text.describe('The server.'),
    nsca_port: port.prefault(5667).describe('Its port.'),
    password: secret.optional().describe("The server's `password`."),
    encryption: oneOf('xor', 'none')
      .prefault('xor')
      .describe("The server's `decryption_method`: 1 is `xor`, 0 `none`."),
  }),
  address,
  example: "nsca_host = nagios.example.org\ntargets = {'temperature': ['localhost', 'Temperature via MQTT']}",
  open({ options }) {
    const server = { host: options.nsca_host, port: options.nsca_port };
    return {
      // The server drops packets whose greeting has grown old, so each has a connection of its own.
      send: (job, signal) =>
        Dialogue.once(server, signal, async (nsca) => {
          const greeting = await readGreeting(nsca);
          const packet = createPacket(job, greeting.subarray(IV_BYTES));
          const keys = [greeting.subarray(0, IV_BYTES), Buffer.from(options.password ?? '')];
          await nsca.finish(options.encryption === 'xor' ? keys.reduce(xor, packet) : packet);
        }),
      async probe(_, signal) {
        await Dialogue.once(server, signal, readGreeting);
        throw new Unverified(
          'the server answers, but the password and the encryption cannot be tested without sending',
        );
      },
    };
  },
});

/** The greeting is all that the server ever says. Its bytes are random, so text comes from something else. */
async function readGreeting(nsca: Dialogue): Promise<Buffer> {
  const greeting = await nsca.read(GREETING_BYTES);
  if (/^[\s -~]*$/.test(greeting.toString('latin1'))) throw new Unavailable(`${nsca.peer} is no NSCA server`);
  return greeting;
}

function createPacket(job: Job<z.output<typeof address>>, timestamp: Buffer): Uint8Array {
  const packet = Buffer.alloc(PACKET_BYTES);
  packet.writeUInt16BE(PACKET_VERSION);
  timestamp.copy(packet, OFFSETS.timestamp);
  packet.writeUInt16BE(job.priority < 0 ? UNKNOWN : checkState(job), OFFSETS.status);
  packet.write(job.address.host_name, OFFSETS.host);
  packet.write(job.address.service_description, OFFSETS.service);
  // Some releases of the server let a line break begin a command of its own.
  const output = oneLine(job.message).trimEnd();
  packet.write(truncateBytes(output, MAX_OUTPUT_BYTES), OFFSETS.output);
  packet.writeUInt32BE(crc32(packet), OFFSETS.crc);
  return packet;
}

function xor(bytes: Uint8Array, key: Uint8Array): Uint8Array {
  return bytes.map((byte, index) => byte ^ (key[index % key.length] ?? 0));
}
