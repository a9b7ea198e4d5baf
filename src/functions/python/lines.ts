import type { Readable } from 'node:stream';

const NEWLINE = 0x0a;

/** Calls `listener` with each line of a stream. What a line has beyond `maxBytes` is dropped as it arrives. */
export function onLines(input: Readable, maxBytes: number, listener: (line: string) => void): void {
  let parts: Buffer[] = [];
  let length = 0;

  function append(part: Buffer): void {
    if (length < maxBytes && part.length > 0) parts.push(part.subarray(0, maxBytes - length));
    length += part.length;
  }

  function finish(): void {
    const line = (parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts)).toString();
    parts = [];
    length = 0;
    listener(line.endsWith('\r') ? line.slice(0, -1) : line);
  }

  input.on('data', (chunk: Buffer) => {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE, start)) {
      append(chunk.subarray(start, end));
      finish();
      start = end + 1;
    }
    append(chunk.subarray(start));
  });
  input.on('end', () => length > 0 && finish());
  // A broken pipe means that the process has ended, which its owner learns from the process.
  input.on('error', () => {});
}
