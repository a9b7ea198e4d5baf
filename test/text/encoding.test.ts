import path from 'node:path';
import { expect, it } from 'vitest';
import { decodeFile, decodeText, readTextFile } from '../../src/text/encoding.js';
import { folderWith } from './folder.js';

const TEXT = '[küche]\n€ 😀\n';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const utf32 = (text: string) => Buffer.from(Uint32Array.from(text, (each) => each.codePointAt(0) ?? 0).buffer);

it.each([
  ['UTF-8', (text: string) => Buffer.from(text)],
  ['UTF-16LE', utf16],
  ['UTF-16BE', (text: string) => utf16(text).swap16()],
  ['UTF-32LE', utf32],
  ['UTF-32BE', (text: string) => utf32(text).swap32()],
])('reads %s with and without a byte-order mark, and any line ends', (_name, encode) => {
  for (const text of [TEXT, `\ufeff${TEXT}`, TEXT.replaceAll('\n', '\r\n'), TEXT.replaceAll('\n', '\r')]) {
    expect(decodeFile(encode(text))).toBe(TEXT);
  }
});

it('reads what is not UTF-8 as Windows-1252', () => {
  expect(decodeText(Uint8Array.of(0x80, 0x93, 0xb0, 0x94, 0x9f, 0x81))).toBe('€“°”Ÿ\x81');
});

it('says why a file cannot be read', () => {
  const folder = folderWith({ full: Buffer.alloc(10 * 2 ** 20, 'a'), over: Buffer.alloc(10 * 2 ** 20 + 1, 'a') });
  expect(readTextFile(path.join(folder, 'full'))).toHaveLength(10 * 2 ** 20);
  expect(() => readTextFile(path.join(folder, 'over'))).toThrow('over: it is larger than 10 MiB');
  expect(() => readTextFile(path.join(folder, 'absent'))).toThrow('absent: there is no such file');
  expect(() => readTextFile(folder)).toThrow('it is a folder');
});
