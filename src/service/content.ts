import { isUtf8 } from 'node:buffer';
import type { Upload } from './http.js';
import type { Job } from './job.js';

/** How a file begins, read as Latin-1; its media type; its name. */
const FILE_KINDS: readonly [start: RegExp, type: string, name: string][] = [
  [/^\xff\xd8\xff/, 'image/jpeg', 'image.jpg'],
  [/^\x89PNG/, 'image/png', 'image.png'],
  [/^GIF8[79]a/, 'image/gif', 'image.gif'],
  [/^RIFF.{4}WEBP/s, 'image/webp', 'image.webp'],
  [/^RIFF.{4}WAVE/s, 'audio/wav', 'audio.wav'],
  [/^.{4}ftyp/s, 'video/mp4', 'video.mp4'],
  [/^%PDF-/, 'application/pdf', 'document.pdf'],
];
const UNKNOWN = { type: 'application/octet-stream', name: 'payload.bin' };

/** Bytes as a file, with the type and name that their beginning suggests. */
export function asUpload(bytes: Buffer, otherwise = UNKNOWN): Upload {
  const start = bytes.toString('latin1', 0, 12);
  const [, type = otherwise.type, name = otherwise.name] = FILE_KINDS.find(([kind]) => kind.test(start)) ?? [];
  return { name, type, bytes };
}

export interface Content {
  /** Never the bytes of a file read as text: without a format, a file's message is its name. */
  message: string;
  /** A binary payload, such as a camera snapshot. */
  file?: Upload | undefined;
}

/** What a notifier shows for a job. Text in an old encoding, such as `21\xb0C`, is no file. */
export function contentOf({ payload: received, data: { document }, formatted, message }: Job<unknown>): Content {
  const bytes = document === undefined ? received : document;
  if (!(bytes instanceof Uint8Array) || isUtf8(bytes)) return { message };
  const payload = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
  const file = asUpload(payload);
  const isText = file.type === UNKNOWN.type && payload.every((byte) => byte >= 0x20 || (byte >= 9 && byte <= 13));
  return isText ? { message } : { message: formatted ? message : file.name, file };
}
