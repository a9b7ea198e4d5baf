import { Duplex } from 'node:stream';

const PUBACK = 4;
const PUBREC = 5;

type Done = (error?: Error | null) => void;

/**
 * Stands between MQTT.js and the socket, and holds back each acknowledgement until it is released.
 *
 * MQTT.js can delay an acknowledgement only by reading no further packet, which would cost one disk sync for each
 * message. Behind the gate it acknowledges at once and reads on, while the broker hears nothing until the commit.
 */
export class AcknowledgementGate extends Duplex {
  readonly #socket: Duplex;
  readonly #held: Buffer[] = [];
  /** Releases that came before MQTT.js had written their acknowledgement. */
  #credit = 0;
  #reading = true;

  constructor(socket: Duplex) {
    // Writes never report pressure, because MQTT.js would stop reading. Publishers wait for `flushed` instead.
    super({ writableHighWaterMark: 2 ** 30, allowHalfOpen: false });
    this.#socket = socket;
    socket.on('data', (chunk) => {
      // Node.js would read 2 MiB in one turn of the event loop, and starve the lanes that have to keep up with it.
      socket.pause();
      // MQTT.js acknowledges packet by packet. This makes one write of them all.
      this.cork();
      setImmediate(() => this.uncork());
      if (this.push(chunk)) this._read();
    });
    socket.on('error', (error) => this.destroy(error));
    socket.on('end', () => this.push(null));
    socket.on('close', () => socket.readableEnded || this.destroy());
  }

  /** Lets the next `count` acknowledgements through. They leave in the order in which the messages came. */
  release(count: number): void {
    const released = this.#held.splice(0, count);
    this.#credit += count - released.length;
    if (released.length > 0 && this.#socket.writable) this.#socket.write(Buffer.concat(released));
  }

  setReading(reading: boolean): void {
    if (reading && !this.#reading) this._read();
    this.#reading = reading;
  }

  /** Resolves when the operating system has all that was written so far. */
  flushed(): Promise<void> {
    return new Promise((resolve, reject) =>
      this.write(Buffer.alloc(0), (error) => (error ? reject(error) : resolve())),
    );
  }

  override _read(): void {
    setImmediate(() => this.#reading && this.#socket.resume());
  }

  // MQTT.js corks the stream while it writes the pieces of a packet, so each call brings whole packets.
  override _writev(pieces: { chunk: Buffer }[], done: Done): void {
    const bytes = Buffer.concat(pieces.map(({ chunk }) => chunk));
    const passing: Buffer[] = [];
    let passingFrom = 0;
    for (let start = 0, end = 0; start < bytes.length; start = end) {
      end = packetEnd(bytes, start);
      const type = bytes.readUInt8(start) >> 4;
      if (type !== PUBACK && type !== PUBREC) continue;
      if (this.#credit > 0) {
        this.#credit--;
        continue;
      }
      if (passingFrom < start) passing.push(bytes.subarray(passingFrom, start));
      this.#held.push(bytes.subarray(start, end));
      passingFrom = end;
    }
    const outgoing = passingFrom === 0 ? bytes : Buffer.concat([...passing, bytes.subarray(passingFrom)]);
    if (outgoing.length > 0) this.#socket.write(outgoing, done);
    else done();
  }

  override _final(done: Done): void {
    this.#socket.end();
    done();
  }

  override _destroy(error: Error | null, done: Done): void {
    this.#socket.destroy();
    done(error);
  }
}

/** A packet is one byte of type, its remaining length in groups of seven bits, and that many bytes. */
function packetEnd(bytes: Buffer, start: number): number {
  let length = 0;
  for (let at = start + 1, shift = 0; ; at++, shift += 7) {
    const byte = bytes.readUInt8(at);
    length |= (byte & 0x7f) << shift;
    if (byte < 0x80) return at + 1 + length;
  }
}
