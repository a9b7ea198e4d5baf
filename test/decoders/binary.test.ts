import { deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { float32 } from '../../src/decoders/values.js';
import { decoder, describeWithPython, hex, pythonCases } from '../support/decoders.js';
import { py } from '../support/python.js';
import { compile } from '../support/rules.js';

process.env.TZ = 'UTC';

/** Seeded documents with numbers on both sides of every size of an encoding. */
const DOCUMENTS = py`
  import random
  r = random.Random(1)
  def value(depth):
      kind = r.randrange(8 if depth < 3 else 6)
      if kind == 0: return r.choice([None, True, False])
      if kind == 1: return max(-2 ** 63, r.choice([1, -1]) * (2 ** r.randrange(65) - r.choice([1, 2])))
      if kind == 2: return r.choice([21.0, -0.0, 1e300, r.uniform(-100, 100), float('inf')])
      if kind == 3: return ''.join(r.choices('ab é€😀"', k=r.choice([0, 5, 31, 32, 300])))
      if kind == 4: return r.randbytes(r.choice([0, 3, 300]))
      if kind == 5: return r.randrange(-40, 300)
      size = r.choice([0, 1, 3, 17]) if depth == 0 else r.randrange(4)
      if kind == 6: return [value(depth + 1) for _ in range(size)]
      return {r.choice(['t', '7', '2', '__proto__', 'k%d' % n]): value(depth + 1) for n in range(size)}
  documents = [[value(0)] for _ in range(400)] + [['x' * 70000], list(range(70000))]
`;

describeWithPython(['cbor2', 'msgpack'], "what Python's libraries encode", () => {
  it.each([
    ['cbor', 'cbor2', 'dumps'],
    ['msgpack', 'msgpack', 'packb'],
  ])('is read by from_%s with its types and digits', async (name, module, encode) => {
    const decode = await decoder(`from_${name}(payload)`);
    const cases = pythonCases(`${DOCUMENTS}import ${module}\ncases = [(${module}.${encode}(d), d) for d in documents]`);
    expect(cases.map(([payload]) => decode(payload))).toEqual(cases.map(([, expected]) => expected));
  });

  it.each(['>hB', '<bBhHiIlLqQ', '!3h2xd?', '=Hqe', 'bhbibq', '@Bl2Hd0q', '> 2B  H', 'nNP'])(
    'is read by from_struct in the layout %s',
    async (layout) => {
      const decode = await decoder(`from_struct('${layout}', payload)`);
      const cases = pythonCases(
        `import random, struct\nr = random.Random(1)\ns = struct.Struct('${layout}')\n` +
          'cases = [(b, list(s.unpack(b))) for b in (r.randbytes(s.size) for _ in range(200))]',
      );
      expect(cases.map(([payload]) => decode(payload))).toEqual(cases.map(([, expected]) => expected));
    },
  );

  it.each([
    ['from_base64(payload)', 'base64.b64encode(b)'],
    ['from_base64(payload)', "base64.urlsafe_b64encode(b).rstrip(b'=')"],
    ['from_base64(payload)', 'base64.encodebytes(b)'],
    ['from_hex(payload)', "b.hex(':').upper().encode()"],
    ['from_gzip(payload)', 'gzip.compress(b)'],
    ['from_gzip(from_hex(payload))', 'zlib.compress(b).hex().encode()'],
  ])('is read by %s from %s', async (expression, encoding) => {
    const decode = await decoder(expression);
    const cases = pythonCases(
      `import base64, gzip, random, zlib\ncases = [(${encoding}, b) for b in map(random.Random(1).randbytes, range(1, 90))]`,
    );
    expect(cases.map(([payload]) => decode(payload))).toEqual(cases.map(([, expected]) => expected));
  });
});

describe('from_cbor', () => {
  it.each([
    ['a2 6174 fb4035000000000000 616e 1b8000000000000001', "{'t': 21.0, 'n': 9223372036854775809}"],
    ['fa 41a8cccd', '21.1'],
    ['f9 4d40', '21.0'],
    ['82 f7 f97e00', '[None, nan]'],
    ['bf 01 9f0102ff 21 7f 6161 6162 ff ff', "{'1': [1, 2], '-2': 'ab'}"],
    ['5f 4101 4102 ff', "b'\\x01\\x02'"],
    ['c2 49 010000000000000000', '18446744073709551616'],
    ['c3 41 04', '-5'],
    ['c4 82 20 18d3', '21.1'],
    ['c5 82 20 03', '1.5'],
    ['c1 1a6632129f', 'datetime.datetime(2024, 5, 1, 9, 59, 59, tzinfo=datetime.timezone.utc)'],
    ['c0 6a 323032342d30352d3031', 'datetime.datetime(2024, 5, 1, 0, 0, tzinfo=datetime.timezone.utc)'],
    ['d9d9f7 01', '1'],
    ['', '! it ends early, at byte 0'],
    ['9a ffffffff 01', '! it ends early, at byte 6'],
    ['01 02', '! it goes on after its end, at byte 1'],
    ['81 ff', '! it has a stray break, at byte 1'],
    ['7f 01 ff', '! a string has a part of type uint'],
    ['a1 80 01', '! a map has the key [], which cannot name a field'],
    ['d81d 00', '! it refers to an earlier value (tag 29), which is not supported'],
    ['82 01 65 61', '! not enough data for type, at byte 2'],
  ])('reads %s as %s', async (payload, expected) => {
    expect((await decoder('from_cbor(payload)'))(hex(payload))).toBe(expected);
  });
});

describe('from_msgpack', () => {
  it.each([
    ['81 01 ca41a8cccd', "{'1': 21.1}"],
    ['d6ff 6632129f', 'datetime.datetime(2024, 5, 1, 9, 59, 59, tzinfo=datetime.timezone.utc)'],
    ['d7ff 773594006632129f', 'datetime.datetime(2024, 5, 1, 9, 59, 59, 500000, tzinfo=datetime.timezone.utc)'],
    ['c70cff 00000000 ffffffffffffffff', 'datetime.datetime(1969, 12, 31, 23, 59, 59, tzinfo=datetime.timezone.utc)'],
    ['d4 05 41', "{'type': 5, 'data': b'A'}"],
    ['dd ffffffff 01', '! it ends early, at byte 6'],
    ['91 c1', '! c1 begins no value, at byte 1'],
    ['35352e3439', '! it goes on after its end, at byte 1'],
  ])('reads %s as %s', async (payload, expected) => {
    expect((await decoder('from_msgpack(payload)'))(hex(payload))).toBe(expected);
  });
});

describe('from_struct', () => {
  it.each([
    ["'>hB', payload, ['t', 'h']", 'ffd728', "{'t': -41, 'h': 40}"],
    ["'<f4s3pc', payload", 'cdcca841 61620000 017879 7a', "[21.1, 'ab', 'x', 'z']"],
    ["'>H', payload[1:3]", '00c3a9ff', '[50089]'],
    ["'>H', payload[1:] if _qos == 0 else payload", '00c3a9', '[50089]'],
    ["'>4B', payload", 'efbbbf00', '[239, 187, 191, 0]'],
    ["'>H', [1, 2]", '', '[258]'],
    ["'>hB', payload", 'ffd7', '! it has 2 bytes, and the layout takes 3'],
    ["'>h', 5", '', '! it needs bytes, not 5'],
  ])('with %s reads %s as %s', async (given, payload, expected) => {
    expect((await decoder(`from_struct(${given})`))(hex(payload))).toBe(expected);
  });

  it.each([
    ["'>hz', payload", 'z is no code of a struct layout'],
    ["'>99999999B', payload", 'a layout takes at most 65536 bytes'],
    ["'>hB', payload, ['t']", 'the layout has 2 values, and there are 1 names'],
    ["'>hB', payload, ['t', 't']", 'two fields are named t'],
    ["'>hB', payload, 't h'", 'write the names as a list'],
    ['layout, payload', 'from_struct needs a constant here'],
  ])('refuses %s', async (given, message) => {
    const { messages } = await compile(`[t]\ntargets = out:a\ndecode = from_struct(${given})`);
    expect(messages).toEqual([expect.stringContaining(`mqttwarn.ini:3: error: decode: ${message}`)]);
  });
});

it.each([
  ['from_base64', 'a*bc', '! "*" is no character of base64'],
  ['from_base64', 'abcde', '! it ends in the middle of a byte'],
  ['from_hex', '0x01 0xFF\n', "b'\\x01\\xff'"],
  ['from_hex', '1 2', '! it has an odd number of digits'],
  ['from_hex', '1g', '! "g" is no hex digit'],
  ['from_gzip', 'plain', '! incorrect header check'],
  ['from_gzip', gzipSync('text').subarray(0, 14), '! unexpected end of file'],
])('%s reads or refuses its input %#', async (name, payload, expected) => {
  expect((await decoder(`${name}(payload)`))(payload)).toBe(expected);
});

it.each([
  ['from_cbor', 'it nests deeper than 200', Buffer.alloc(1e5, 0x81)],
  ['from_cbor', 'it nests deeper than 200', Buffer.alloc(1e5, 0xc6)],
  ['from_cbor', 'it has more than 1000000 values', Buffer.concat([hex('9f'), Buffer.alloc(1.1e6)])],
  ['from_cbor', 'a bignum must be at most 1024 bytes', Buffer.concat([hex('c2 590800'), Buffer.alloc(2048)])],
  ['from_msgpack', 'it nests deeper than 200', Buffer.alloc(1e5, 0x91)],
  ['from_msgpack', 'it has more than 1000000 values', Buffer.concat([hex('dd 00200000'), Buffer.alloc(2 ** 21)])],
  ['from_gzip', 'it unpacks to more than 16MiB', deflateSync(Buffer.alloc(17 * 2 ** 20))],
])('%s stops where %s', async (name, expected, payload) => {
  expect((await decoder(`${name}(payload)`))(payload)).toBe(`! ${expected}`);
});

it('a 32-bit float is the decimal that the device meant', () => {
  const meant = [21.1, -0.1, 1013.25, 0.000123, 3.4e38, 1e-45, 1234567.9, 52.520008];
  expect(meant.map((each) => float32(Math.fround(each)))).toEqual(meant.with(4, { value: 3.4e38 } as never));
});
