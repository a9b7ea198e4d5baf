// The decoders that read a file of the user's.
import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { decoder, hex } from '../support/decoders.js';
import { describeWith, tempFolder } from '../support/processes.js';
import { compile } from '../support/rules.js';

process.env.TZ = 'UTC';

const PROTOS = {
  'reading.proto': `
    syntax = "proto3";
    package plant.v1;
    import "google/protobuf/timestamp.proto";
    import "google/protobuf/duration.proto";
    import "google/protobuf/wrappers.proto";
    import "google/protobuf/struct.proto";
    import "old.proto";
    message Reading { string device_id = 1; float t = 2; uint32 count = 3; }
    message Numbers { double d = 1; int32 i = 2; int64 l = 3; uint64 u = 4; sint64 s = 5; sfixed64 f = 6; repeated float r = 7; }
    message Shapes {
      enum Mode { IDLE = 0; RUN = 1; }
      Mode mode = 1; optional bool open = 2; Reading inner = 3; bytes raw = 4;
      oneof choice { int32 a = 5; string b = 6; }
      map<int64, string> names = 7;
    }
    message Known {
      google.protobuf.Timestamp at = 1; google.protobuf.Duration took = 2;
      google.protobuf.FloatValue v = 3; google.protobuf.Struct extra = 4;
    }
    message Tree { repeated Tree children = 1; }`,
  'old.proto':
    'syntax = "proto2"; message Old { required int32 id = 1; optional int32 a = 2; optional float b = 3 [default = 1.1]; }',
};

const protobuf = (type: string) => decoder(`from_protobuf(payload, 'reading.proto', '${type}')`, PROTOS);

async function errorsOf(expression: string, files: Record<string, string>) {
  return (await compile(`[t]\ntargets = out:a\ndecode = ${expression}`, { files })).messages.join('\n');
}

describeWith({ protoc: 'protobuf-compiler libprotobuf-dev' }, 'what protoc encodes', () => {
  it.each([
    ['plant.v1.Reading', 'device_id: "a7" t: 21.1', "{'device_id': 'a7', 't': 21.1, 'count': 0}"],
    ['plant.v1.Reading', '', "{'device_id': '', 't': 0.0, 'count': 0}"],
    [
      'plant.v1.Numbers',
      'd: 21 i: -5 l: -9223372036854775807 u: 18446744073709551615 s: -3 f: -2 r: [0.1, 2]',
      "{'d': 21.0, 'i': -5, 'l': -9223372036854775807, 'u': 18446744073709551615, 's': -3, 'f': -2, 'r': [0.1, 2.0]}",
    ],
    ['plant.v1.Shapes', '', "{'mode': 'IDLE', 'raw': b'', 'names': {}}"],
    [
      'plant.v1.Shapes',
      'mode: RUN open: false inner { count: 1 } raw: "\\377" a: 0 names { key: -7 value: "x" }',
      "{'mode': 'RUN', 'open': False, 'inner': {'device_id': '', 't': 0.0, 'count': 1}, 'raw': b'\\xff', 'a': 0, 'names': {'-7': 'x'}}",
    ],
    ['plant.v1.Shapes', 'mode: 9', "{'mode': 9, 'raw': b'', 'names': {}}"],
    [
      'plant.v1.Known',
      'at { seconds: 1714557600 nanos: 5000 } took { seconds: 1 nanos: 500000000 } v {} extra { ' +
        'fields { key: "a" value { list_value { values { string_value: "x" } values { null_value: NULL_VALUE } } } } }',
      "{'at': datetime.datetime(2024, 5, 1, 10, 0, 0, 5, tzinfo=datetime.timezone.utc), 'took': 1.5, 'v': 0.0, 'extra': {'a': ['x', None]}}",
    ],
    ['Old', 'id: 0', "{'id': 0, 'b': 1.1}"],
  ])('as %s from %j is read as %s', async (type, input, expected) => {
    const payload = execFileSync('protoc', [`--encode=${type}`, 'reading.proto'], {
      cwd: tempFolder(PROTOS).path,
      input,
      stdio: 'pipe',
    });
    expect((await protobuf(type))(payload)).toBe(expected);
  });
});

describe('from_protobuf', () => {
  it('refuses what is another format, cut short, or beyond a limit', async () => {
    const [reading, tree] = [await protobuf('Reading'), await protobuf('Tree')];
    expect(reading('55.49')).toBe('! it has no field of Reading');
    expect(reading(hex('0a05 61'))).toMatch(/^! index out of range/);
    expect(reading(Buffer.alloc(2 ** 22 + 1))).toBe('! it is larger than 4MiB');
    expect(reading(Buffer.alloc(3e6, '1801', 'hex'))).toBe('! it has more than 1000000 values');
    let nested = hex('');
    for (let depth = 0; depth < 120; depth++) {
      nested = Buffer.from([0x0a, (nested.length & 0x7f) | 0x80, nested.length >> 7, ...nested]);
    }
    expect(tree(nested)).toBe('! max depth exceeded');
  });

  it.each([
    ["'none.proto', 'A'", {}, /:3: error: decode: cannot read none.proto: there is no such file/],
    ["'a.proto', 'A'", { 'a.proto': 'syntax = "proto3";\nmessage A { int32 = 1; }' }, /illegal .*a.proto, line 2/],
    ["'a.proto', 'A'", { 'a.proto': 'syntax = "proto3"; message A { B b = 1; }' }, /a.proto: no such Type or Enum 'B'/],
    ["'a.proto', 'A'", { 'a.proto': 'import "gone.proto";' }, /gone.proto/],
    ["'a.proto', 'C'", { 'a.proto': 'message A {} message B {}' }, /the file has no message C; it has A, B/],
    [
      "'a.proto', 'C'",
      { 'a.proto': 'message A { message C {} } message B { message C {} }' },
      /C can be any of A.C, B.C/,
    ],
    ["file, 'A'", {}, /from_protobuf needs a constant here/],
  ])('reports (%s) with %j', async (given, files, message) => {
    expect(await errorsOf(`from_protobuf(payload, ${given})`, files)).toMatch(message);
  });
});

describe('from_lorawan', () => {
  const codec = (source: string) => decoder("from_lorawan('codec.js', payload, 2)", { 'codec.js': source });
  const uplink = (body: string) => codec(`function decodeUplink(input) {\n${body}\n}`);

  it.each([
    'function decodeUplink(i) { raw = (i.bytes[0] << 24 >> 16) | i.bytes[1]; return { data: { t: raw / 10, port: i.fPort } }; }',
    'function Decoder(bytes, port) { console.log(bytes); return { t: (bytes[1] - 256) / 10, port: port }; }',
    'function Decode(port, bytes, variables) { return { t: (bytes.slice(1)[0] - 256) / 10, port: port, x: variables.x }; }',
    'const t = -4.1; exports.decodeUplink = ({ fPort }) => ({ data: { t, port: fPort }, errors: [] });',
  ])('runs %s', async (source) => {
    expect((await codec(source))(hex('ffd7'))).toBe("{'t': -4.1, 'port': 2}");
  });

  it("keeps nothing from one device's message for the next", async () => {
    const decode = await codec('var all = {}; function Decoder(b) { all["k" + b[0]] = 1; return all; }');
    expect([decode(hex('01')), decode(hex('02'))]).toEqual(["{'k1': 1}", "{'k2': 1}"]);
  });

  it('logs warnings, and offers no way out of the sandbox', async () => {
    const decode = await uplink(
      'return { data: [typeof require, typeof process, typeof fetch, typeof std], warnings: ["low battery"] };',
    );
    expect(decode('x')).toBe("['undefined', 'undefined', 'undefined', 'undefined']");
    expect(decode.log.lines).toEqual(['warn mqttwarn: [t] on t: from_lorawan(): the codec warns: low battery']);
  });

  it.each([
    ['return { data: {}, errors: ["unknown port"] };', /^! the codec says: unknown port$/],
    ['return;', /^! the codec gave no data$/],
    ['input.none.x;', /codec.js:3: TypeError: cannot read property 'x' of undefined$/],
    ['throw "bad";', /^! it threw "bad"$/],
    ['for (;;) try { for (;;); } catch (e) {}', /^! the script ran for more than 500 ?ms$/],
    ['/(a+)+b/.test("a".repeat(60));', /^! the script ran for more than/],
    ['throw { get message() { for (;;); } };', /^! /],
    ['(function f() { f(); })();', /stack overflow/],
    ['JSON.parse("[".repeat(1e5));', /stack/],
    ['var o = []; for (var i = 0; i < 3e4; i++) o = [o]; return { data: o };', /stack|ran for more/],
    ['var all = []; for (;;) all.push(new Uint8Array(1e7));', /out of memory/],
  ])('survives a codec that does %s', async (body, expected) => {
    const decode = await uplink(`if (input.bytes[0]) return { data: 'fine' };\n${body}`);
    expect(decode(hex('00'))).toMatch(expected);
    expect(decode(hex('01'))).toBe("'fine'");
  });

  it.each([
    ['\nfunction decodeUplink( {', /:3: error: decode: codec.js:2: SyntaxError/],
    ['function decode() {}', /codec.js has no function decodeUplink, Decoder or Decode/],
  ])('reports the script %j', async (source, message) => {
    expect(await errorsOf("from_lorawan('codec.js', payload, 1)", { 'codec.js': source })).toMatch(message);
  });
});
