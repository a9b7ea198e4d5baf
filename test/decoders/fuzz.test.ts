// Whatever arrives, a decoder gives a document that can be stored, or refuses it with a cause of its own.
import { encode } from 'cborg';
import fc from 'fast-check';
import { encodePayload } from 'sparkplug-payload/lib/sparkplugbpayload.js';
import { expect, it } from 'vitest';
import { repr } from '../../src/text/print.js';
import { fromStored, toStored } from '../../src/text/stored.js';
import { decoder, hex } from '../support/decoders.js';

const RUNS = { seed: 16, numRuns: Number(process.env.FUZZ_RUNS ?? 1500) };
/** What JavaScript says when code reads past an end or trips over a type. */
const SLIP =
  /Cannot (read|convert|mix)|is not (a function|iterable)|out of range\. It must|outside the bounds|call stack|Invalid (array|time)/;

const SPARKPLUG = encodePayload({
  timestamp: 1714557600000,
  metrics: [
    { name: 'i', type: 'Int16', value: -3, properties: { Quality: { type: 'Int32', value: 192 } } },
    { name: 'b', type: 'Bytes', value: hex('0300 0000 a000 0000') },
    { name: 't', type: 'DateTime', value: 1714557600000 },
    { name: 'd', type: 'DataSet', value: { numOfColumns: 1, columns: ['c'], types: ['Int8'], rows: [[1]] } },
    { name: 'u', type: 'Template', value: { metrics: [{ name: 'm', type: 'Float', value: 1.5 }] } },
  ],
});

/** Random bytes seldom get far, so most inputs are a good one with a few edits. */
function mutations(sample: Uint8Array) {
  const byte = fc.oneof(fc.nat(255), fc.nat(40), fc.constantFrom(...sample));
  const edit = fc.tuple(fc.nat(sample.length), fc.nat(2), fc.array(byte, { maxLength: 2 }));
  const edited = fc.array(edit, { maxLength: 4 }).map((edits) => {
    const bytes = [...sample];
    for (const [at, removed, added] of edits) bytes.splice(at, removed, ...added);
    return Uint8Array.from(bytes);
  });
  return fc.oneof({ arbitrary: edited, weight: 4 }, { arbitrary: fc.uint8Array({ maxLength: 24 }), weight: 1 });
}

it.each<[string, string | Uint8Array]>([
  [
    'from_cbor(payload)',
    Buffer.concat([hex('9f c11a6632129f c4822003 7f6161ff c24101'), encode({ a: [1.5, 'x'] }), hex('ff')]),
  ],
  [
    'from_msgpack(payload)',
    hex('84 a174 cb4035000000000000 01 93 ca41a8cccd d0ff c40101 a161 d6ff6632129f a162 cf8000000000000001'),
  ],
  ["from_struct('<efd3p2s?q', payload)", Buffer.alloc(28, 'fe7c', 'hex')],
  ['from_pairs(payload)', 'a=1;b="x \\" y" c d=2.5,e='],
  ['from_line_protocol(payload)', 'm\\ x,t=a\\,b f=1i,s="q\\"",b=t 17\n#c\nn v=1e3'],
  ['from_csv(payload)', 'a,b\n1,"x""y"\n2.5,'],
  ['from_xml(payload)', '<a x="1"><b>2</b><b/>t&amp;</a>'],
  ['from_base64(payload)', 'AaL/9w=='],
  ['from_hex(payload)', '0x01 ff:a0'],
  ['from_sparkplug(payload) or None', SPARKPLUG],
])('%s', async (expression, sample) => {
  const decode = await decoder(expression);
  const outcomes = { decoded: 0, refused: 0 };
  const property = fc.property(mutations(Buffer.from(sample)), (bytes) => {
    const document = decode.document(Buffer.from(bytes));
    outcomes[document === undefined ? 'refused' : 'decoded']++;
    if (document === undefined) expect(decode(Buffer.from(bytes))).not.toMatch(SLIP);
    else expect(repr(fromStored(JSON.parse(JSON.stringify(toStored(document)))))).toBe(repr(document));
  });
  fc.assert(property, RUNS);
  expect(Math.min(outcomes.decoded, outcomes.refused)).toBeGreaterThan(RUNS.numRuns / 20);
});
