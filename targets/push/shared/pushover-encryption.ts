// Pushover's end-to-end encryption, for devices that have been given the same key.
import { createCipheriv, createHmac, randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import type { Fields } from '../../../src/service/index.js';

const ENCRYPTED_FIELDS = ['message', 'title', 'url', 'url_title'];

/** The text is compressed, encrypted with AES-256 in CBC mode, and signed with its vector by the same key. */
function seal(text: string, key: Buffer): string {
  const iv = randomBytes(16);
  const cipher = createCipheriv('aes-256-cbc', key, iv);
  const sealed = Buffer.concat([iv, cipher.update(gzipSync(text)), cipher.final()]);
  return Buffer.concat([sealed, createHmac('sha256', key).update(sealed).digest()]).toString('base64');
}

export function encryptForm(form: Fields, hexKey: string): Fields {
  const key = Buffer.from(hexKey, 'hex');
  const present = ENCRYPTED_FIELDS.filter((name) => form[name] !== undefined);
  return { ...form, ...Object.fromEntries(present.map((name) => [name, seal(String(form[name]), key)])), encrypted: 1 };
}
