// The decoders are the files of formats/, so adding one edits no list.
import { readdirSync } from 'node:fs';
import path from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Decoder } from './contract.js';

const FORMATS = path.join(import.meta.dirname, 'formats');
const EXTENSION = path.extname(import.meta.filename);

/** How to load each decoder, by its name in expressions: `line-protocol.ts` is `from_line_protocol`. */
export const DECODERS: ReadonlyMap<string, () => Promise<Decoder>> = new Map(
  readdirSync(FORMATS)
    .filter((file) => file.endsWith(EXTENSION))
    .map((file) => [
      `from_${path.basename(file, EXTENSION).replaceAll('-', '_')}`,
      async () => (await import(pathToFileURL(path.join(FORMATS, file)).href)).default,
    ]),
);
