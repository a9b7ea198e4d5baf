import { isUtf8 } from 'node:buffer';
import { closeSync, openSync, readSync } from 'node:fs';
import { describeError, errorCode } from '../base/errors.js';
import { MAX_FILE_BYTES } from './limits.js';

/** Bytes 0x80 to 0x9f, where Windows-1252 differs from Latin-1. Node 20's TextDecoder confuses the two. */
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

/** What other code pages and UTF-8 look like in Windows-1252: no ASCII for a whole word, or a sign inside one. */
const NOT_WESTERN =
  /\P{ASCII}{4}|[\x81\x8d\x8f\x90\x9d]|[ÂÃ]\P{ASCII}(?<!\p{Lu})|\p{L}[^\p{ASCII}\p{L}\s’´–—·…°]\p{L}/u;

/** Hears of the first line of a file that was probably saved in another code page than it is read in. */
type Doubt = (line: number, message: string, fix: string) => void;

const READ_PROBLEMS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
};

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** UTF-8, or else Windows-1252, in which any bytes are text. */
export function decodeText(bytes: Uint8Array): string {
  if (isUtf8(bytes)) return asBuffer(bytes).toString();
  const wide = Buffer.allocUnsafe(bytes.length * 2);
  bytes.forEach((byte, index) => {
    wide.writeUInt16LE(byte >= 0x80 && byte < 0xa0 ? WINDOWS_1252.charCodeAt(byte - 0x80) : byte, index * 2);
  });
  return wide.toString('utf16le');
}

function decodeUtf32(bytes: Uint8Array, littleEndian: boolean): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const characters: string[] = [];
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = view.getUint32(at, littleEndian);
    characters.push(code > 0x10ffff ? '\ufffd' : String.fromCodePoint(code));
  }
  return characters.join('');
}

/** Line by line, so that a stray byte in a file of UTF-8 garbles no other line. */
function decodeLines(bytes: Uint8Array, doubt: Doubt | undefined): string {
  if (isUtf8(bytes)) return decodeText(bytes);
  const latin1 = asBuffer(bytes).toString('latin1');
  let doubted: { offset: number; sample: string } | undefined;
  const text = latin1.replace(/^[^\n\r\x80-\xff]*[\x80-\xff].*/gm, (written, offset: number) => {
    const line = Buffer.from(written, 'latin1');
    const decoded = decodeText(line);
    const sample = isUtf8(line) || /^\s*[#;]/.test(decoded) ? undefined : NOT_WESTERN.exec(decoded)?.[0];
    if (sample) doubted ??= { offset, sample };
    return decoded;
  });
  if (doubted) {
    const message = `this line is not UTF-8, and in Windows-1252 it has the unlikely ${doubted.sample}`;
    doubt?.(latin1.slice(0, doubted.offset).split(/\r\n?|\n/).length, message, 'save the file as UTF-8');
  }
  return text;
}

/** Without a byte-order mark, UTF-16 and UTF-32 show by the zero bytes of their first, ASCII, characters. */
function decodeAnyEncoding(bytes: Uint8Array, doubt: Doubt | undefined): string {
  const start = asBuffer(bytes).toString('hex', 0, 4);
  if (/^(fffe|..00)0000/.test(start)) return decodeUtf32(bytes, true);
  if (/^0000(feff|00..)/.test(start)) return decodeUtf32(bytes, false);
  if (/^(fffe|..00..00)/.test(start)) return new TextDecoder('utf-16le').decode(bytes);
  if (/^(feff|00..00..)/.test(start)) return new TextDecoder('utf-16be').decode(bytes);
  return decodeLines(start.startsWith('efbbbf') ? bytes.subarray(3) : bytes, doubt);
}

/** The text of a file as editors save it, without its byte-order mark and with `\n` for line ends. */
export function decodeFile(bytes: Uint8Array, doubt?: Doubt): string {
  return decodeAnyEncoding(bytes, doubt)
    .replace(/^\ufeff/, '')
    .replace(/\r\n?/g, '\n');
}

/** Reads in pieces, since a pipe or device does not tell its size. */
function readBounded(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const pieces: Buffer[] = [];
    for (let total = 0; total <= MAX_FILE_BYTES; ) {
      const piece = Buffer.allocUnsafe(65_536);
      const length = readSync(file, piece);
      if (length === 0) return Buffer.concat(pieces);
      pieces.push(piece.subarray(0, length));
      total += length;
    }
    throw new Error(`it is larger than ${MAX_FILE_BYTES / 2 ** 20} MiB`);
  } finally {
    closeSync(file);
  }
}

/** Its error names the file, and keeps the system's `code`. */
export function readTextFile(path: string, doubt?: Doubt): string {
  try {
    return decodeFile(readBounded(path), doubt);
  } catch (error) {
    const code = errorCode(error);
    const problem = READ_PROBLEMS[code ?? ''] ?? describeError(error);
    throw Object.assign(new Error(`cannot read ${path}: ${problem}`), code && { code });
  }
}

/** Firmware ends a payload with a NUL or a line break, and still means `ON` or `21.5`. */
export function unterminated(text: string): string {
  let end = text.length;
  while (end > 0 && '\0\r\n'.includes(text.charAt(end - 1))) end--;
  return text.slice(text.startsWith('\ufeff') ? 1 : 0, end);
}
