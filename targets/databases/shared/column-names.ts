// From the name of a field to that of its column.
import { createHash } from 'node:crypto';

/** PostgreSQL's limit. MySQL takes 64 characters. */
const MAX_NAME_BYTES = 63;
const HASH_LENGTH = 8;
const MAX_REMEMBERED = 10_000;
/** Names that PostgreSQL or InnoDB keeps for itself. */
const SYSTEM_NAMES = /^([cx](min|max)|ctid|tableoid|db_(row_id|trx_id|roll_ptr)|fts_doc_id)$/;

const remembered = new Map<string, string>();

function shortened(name: string): string {
  if (Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES - HASH_LENGTH - 1));
  return `${name.slice(0, read)}_${createHash('sha256').update(name).digest('hex').slice(0, HASH_LENGTH)}`;
}

/** In lower case, with `_` for all but letters and digits. A name that is too long ends in a hash of the whole. */
export function columnName(field: string): string {
  const known = remembered.get(field);
  if (known !== undefined) return known;
  // MySQL takes no character beyond the Basic Multilingual Plane in a name.
  const plain = field.toLowerCase().replace(/(?:[^\p{L}\p{N}_]|[\u{10000}-\u{10ffff}])+/gu, '_') || '_';
  const name = SYSTEM_NAMES.test(plain) ? `${plain}_` : shortened(plain);
  if (remembered.size >= MAX_REMEMBERED) remembered.clear();
  if (field.length <= 4 * MAX_NAME_BYTES) remembered.set(field, name);
  return name;
}
