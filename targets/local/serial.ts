import { existsSync } from 'node:fs';
import {
  ConnectionPool,
  cite,
  defineService,
  type Format,
  fillPath,
  fillUrl,
  flag,
  integer,
  positional,
  Rejected,
  type Scope,
  templated,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';
import { type Line, openLine } from './shared/serial-lines.js';

const HEX = ':HEX:';

function bytesOf(body: string | Buffer): Buffer {
  const bytes = Buffer.from(body);
  if (bytes.toString('latin1', 0, HEX.length) !== HEX) return bytes;
  const digits = bytes.toString('latin1', HEX.length).replace(/\s/g, '');
  if (digits.length % 2 === 1 || /[^\da-f]/i.test(digits))
    throw new Rejected(`${HEX} must be followed by pairs of hex digits`);
  return Buffer.from(digits, 'hex');
}

function portOf(written: Format, data: Scope): string {
  if (written.prefix.includes('://')) return fillUrl(written, data);
  const device = fillPath(written, data);
  if (written.isConstant || existsSync(device)) return device;
  throw new Rejected(`the message names the port ${cite(device)}, which does not exist`);
}

export default defineService({
  summary: 'Write messages to a serial port.',
  notes:
    'Framing is 8N1. A message that begins with `:HEX:` is sent as the bytes that its hex digits spell. A port that ' +
    'was unplugged is opened again when it is back. Local ports need the optional package `@serialport/bindings-cpp`.',
  testedAgainst: 'a socat pseudo-terminal',
  options: z.object({ append_newline: flag.prefault(false).describe('True adds a newline to each message.') }),
  address: positional({
    port: templated.describe('A device, `socket://host:port`, `rfc2217://host:port` or `loop://`.'),
    baud: integer(1, 100_000_000).prefault(9600).describe('Speed.'),
  }),
  example: "targets = {'display': ['/dev/ttyUSB0', 115200]}",
  defaults: { timeout: '1m' },
  open({ options }) {
    const ending = Buffer.from(options.append_newline ? '\n' : '');
    const ports = new Map<string, ConnectionPool<Line, number>>();

    /** Targets that share a port take turns, so that their messages are not mixed. */
    async function use(
      port: string,
      baud: number,
      signal: AbortSignal,
      work: (line: Line) => Promise<unknown>,
    ): Promise<void> {
      const kept = cached(
        ports,
        port,
        () => new ConnectionPool<Line, number>((lifetime, speed) => openLine(port, speed, lifetime), 1),
      );
      await kept.use(baud, signal, work).catch((cause: unknown) => {
        throw cause instanceof Rejected ? cause : new Unavailable(`cannot write to ${port}`, { cause });
      });
    }

    return {
      send({ address, body, data }, signal) {
        const bytes = Buffer.concat([bytesOf(body), ending]);
        return use(portOf(address.port, data), address.baud, signal, (line) => line.write(bytes));
      },
      async probe({ port, baud }, signal) {
        if (port.isConstant) await use(port.prefix, baud, signal, async () => {});
      },
      close: () => Promise.all([...ports.values()].map((kept) => kept.close())),
    };
  },
});
