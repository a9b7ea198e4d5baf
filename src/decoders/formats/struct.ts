// The layouts of Python's `struct`. Without a byte order, sizes and alignment are those of 64-bit Linux on x86 or ARM.
import { dictOf, float, integer, type Value } from '../../text/value.js';
import { type Decoder, namesIn, setting, textSetting } from '../contract.js';
import { inputBytes, inputText } from '../input.js';
import { float32 } from '../values.js';

const MAX_LAYOUT_BYTES = 65_536;

type Read = (view: DataView, at: number, isLittleEndian: boolean) => Value;

function float16(bits: number): number {
  const [sign, exponent, fraction] = [bits & 0x8000 ? -1 : 1, (bits >> 10) & 0x1f, bits & 0x3ff];
  if (exponent === 0x1f) return fraction === 0 ? sign * Number.POSITIVE_INFINITY : Number.NaN;
  return sign * (exponent === 0 ? fraction * 2 ** -24 : (1024 + fraction) * 2 ** (exponent - 25));
}

function textAt({ buffer, byteOffset }: DataView, at: number, length: number): string {
  return inputText(new Uint8Array(buffer, byteOffset + at, length));
}

const CODES: Record<string, [size: number, read: Read]> = {
  c: [1, (view, at) => textAt(view, at, 1)],
  '?': [1, (view, at) => view.getUint8(at) !== 0],
  b: [1, (view, at) => view.getInt8(at)],
  B: [1, (view, at) => view.getUint8(at)],
  h: [2, (view, at, little) => view.getInt16(at, little)],
  H: [2, (view, at, little) => view.getUint16(at, little)],
  i: [4, (view, at, little) => view.getInt32(at, little)],
  I: [4, (view, at, little) => view.getUint32(at, little)],
  q: [8, (view, at, little) => integer(view.getBigInt64(at, little))],
  Q: [8, (view, at, little) => integer(view.getBigUint64(at, little))],
  e: [2, (view, at, little) => float(float16(view.getUint16(at, little)))],
  f: [4, (view, at, little) => float32(view.getFloat32(at, little))],
  d: [8, (view, at, little) => float(view.getFloat64(at, little))],
};
const STANDARD_LONGS: Record<string, string> = { l: 'i', L: 'I' };
const NATIVE_LONGS: Record<string, string> = { l: 'q', L: 'Q', n: 'q', N: 'Q', P: 'Q' };

/** A Pascal string has its length in its first byte. */
function stringReader(code: string, size: number): Read {
  if (code === 's' || size === 0) return (view, at) => textAt(view, at, size);
  return (view, at) => textAt(view, at + 1, Math.min(view.getUint8(at), size - 1));
}

interface StructLayout {
  size: number;
  isLittleEndian: boolean;
  fields: [at: number, read: Read][];
}

function compileLayout(source: string): StructLayout {
  const order = /^[@=<>!]?/.exec(source)?.[0] ?? '';
  const isNative = order === '' || order === '@';
  const fields: StructLayout['fields'] = [];
  let size = 0;
  for (const [, digits, code = ''] of source.slice(order.length).matchAll(/(\d*)(\S)/g)) {
    const count = digits ? Number(digits) : 1;
    const [width = 1, read] = CODES[(isNative ? NATIVE_LONGS : STANDARD_LONGS)[code] ?? code] ?? [];
    if (!read && !'xsp'.includes(code)) throw new Error(`${code} is no code of a struct layout`);
    if (isNative) size = Math.ceil(size / width) * width;
    if (size + count * width > MAX_LAYOUT_BYTES) throw new Error(`a layout takes at most ${MAX_LAYOUT_BYTES} bytes`);
    if (read) for (let index = 0; index < count; index++) fields.push([size + index * width, read]);
    else if (code !== 'x') fields.push([size, stringReader(code, count)]);
    size += count * width;
  }
  return { size, isLittleEndian: order !== '>' && order !== '!', fields };
}

export default {
  usage: 'layout, bytes[, names]',
  arity: [2, 3],
  prepare(site) {
    const { size, isLittleEndian, fields } = textSetting(site, 0, compileLayout);
    const names = setting(site, 2, (value) => {
      const given = namesIn(value);
      if (!given || given.length === fields.length) return given;
      throw new Error(`the layout has ${fields.length} values, and there are ${given.length} names`);
    });
    return (_layout, input) => {
      const bytes = inputBytes(input);
      if (bytes.length !== size) throw new Error(`it has ${bytes.length} bytes, and the layout takes ${size}`);
      const view = new DataView(bytes.buffer, bytes.byteOffset, size);
      const values = fields.map(([at, read]) => read(view, at, isLittleEndian));
      return names ? dictOf(names.map((name, index) => [name, values[index] ?? null])) : values;
    };
  },
} satisfies Decoder;
