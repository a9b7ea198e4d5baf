import { unzipSync } from 'node:zlib';
import { errorCode } from '../base/errors.js';
import { formatSize } from '../base/units.js';

/** Unpacks gzip or zlib data, which tell themselves apart by their headers, to at most `limit` bytes. */
export function inflate(bytes: Uint8Array, limit: number): Buffer {
  try {
    return unzipSync(bytes, { maxOutputLength: limit });
  } catch (error) {
    if (errorCode(error) === 'ERR_BUFFER_TOO_LARGE') throw new Error(`it unpacks to more than ${formatSize(limit)}`);
    throw error;
  }
}
