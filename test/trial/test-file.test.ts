import { describe, expect, it } from 'vitest';
import { Diagnostics, formatDiagnostic } from '../../src/config/diagnostics.js';
import { resultLines } from '../../src/trial/print.js';
import { readTestFile } from '../../src/trial/test-file.js';
import { TestRun } from '../../src/trial/test-run.js';
import { tempFolder } from '../support/processes.js';
import { compile } from '../support/rules.js';

/** The first step is on line 4. */
const withSteps = (...steps: string[]) =>
  `tests:\n  - name: one\n    steps:\n${steps.map((step) => `      - ${step}\n`).join('')}`;

function read(content: string | Uint8Array) {
  const folder = tempFolder({ 't.yaml': content });
  const diagnostics = new Diagnostics();
  const file = readTestFile(folder.file('t.yaml'), diagnostics);
  return {
    file,
    messages: diagnostics.sorted().map((each) => formatDiagnostic(each).replaceAll(`${folder.path}/`, '')),
  };
}

describe('a test file', () => {
  it.each([
    ['007', '007'],
    ['21.50', '21.50'],
    ['ON', 'ON'],
    ["''", ''],
    [`'{"a": 1.0}'`, '{"a": 1.0}'],
    [
      "{ A: 21.0, b: [True, ~, '1', 007, on], c: 12345678901234567890 }",
      '{"A":21.0,"b":[true,null,"1","007","on"],"c":12345678901234567890}',
    ],
  ])('publishes %s as it is written', (written, payload) => {
    const { file } = read(withSteps(`{ publish: t, payload: ${written} }`, 'expect: nothing'));
    expect(file?.tests[0].steps[0].payload).toBe(payload);
  });

  it.each(['payload_hex: 01a2FF', 'payload_hex: 0x01 0xa2 0xff', "payload_hex: '01:a2:ff'", 'payload_base64: AaL/'])(
    'publishes the bytes of %s',
    (written) => {
      const { file } = read(withSteps(`{ publish: t, ${written} }`, 'expect: nothing'));
      expect(file?.tests[0].steps[0].payload).toEqual(Buffer.from([1, 0xa2, 0xff]));
    },
  );

  it('takes aliases, any letter case, UTF-16 and CRLF', () => {
    const text = withSteps('{ Publish: t, PAYLOAD: &p { Ä: 1 } }', '{ publish: u, payload: *p }', 'Expect: None');
    const { file } = read(Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'));
    expect(file?.tests[0].steps).toMatchObject([
      { payload: '{"Ä":1}' },
      { payload: '{"Ä":1}' },
      { expect: [], line: 6 },
    ]);
  });

  it.each([
    [withSteps('expect: x', 'wait: soon'), /t.yaml:5: error: wait must be a duration/],
    [withSteps('expect: x', 'wiat: 5m'), /t.yaml:5: error: .*wiat.*did you mean wait/s],
    [withSteps('expect: { mesage: x }'), /t.yaml:4: error: .*did you mean message/s],
    [withSteps('expect: x', 'publish: t'), /t.yaml:5: error: .*both publish and payload/],
    [withSteps('expect: x', '{ publish: t/+, payload: 1 }'), /t.yaml:5: error: publish must be a topic without/],
    [withSteps('expect: x', 'wait 10m'), /t.yaml:5: error: .*with a colon, as in wait: 10m/],
    [withSteps('expect: x', '{ publish: t, payload_hex: 1a2 }'), /t.yaml:5: error: payload_hex must be pairs/],
    [withSteps('expect: x', '{ publish: t, payload_base64: a*b }'), /t.yaml:5: error: payload_base64 must be base64/],
    [withSteps('expect: x', '{ publish: t, payload: 1, payload_hex: 01 }'), /t.yaml:5: error: .*only one of payload/],
    [withSteps('wait: 1'), /t.yaml:4: error: steps must have an expect/],
    [withSteps('expect: a: b: c'), /t.yaml:4: error: .*quote a text/s],
    [`start: 2025-02-30\n${withSteps('expect: x')}`, /t.yaml:1: error: start must be a date and time/],
    [withSteps('expect: x').replace('name: ', 'name:\u00a0'), /error: .*no-break spaces/s],
    ['', /t.yaml:1: error: tests is missing/],
    ['tests:\n\t- name: x', /t.yaml:2: error: .*indent with spaces/s],
  ])('says where %j is wrong', (text, message) => {
    const { file, messages } = read(text);
    expect([file, messages[0]]).toEqual([undefined, expect.stringMatching(message)]);
  });
});

describe('a test', () => {
  async function run(...steps: string[]) {
    const subject = await compile(
      '[t]\ntargets = out:a\nwhen = payload > 1\nset.half = payload / 2\nformat = got {payload}',
    );
    const { file } = read(withSteps(...steps));
    return resultLines('t.yaml', await new TestRun(subject, file?.tests[0] as never).run()).map((line) => line.trim());
  }

  it('passes on the parts that it states', async () => {
    const expected = 'expect: { target: out, rule: t, contains: ot 4, priority: 0, data: { half: 2.0 } }';
    expect(await run('{ publish: t, payload: 4 }', expected)).toEqual(['ok    one']);
  });

  it('shows the difference, and what may explain it', async () => {
    const steps = [2, 3, 0].map((value) => `{ publish: t, payload: ${value} }`);
    expect(await run(...steps, '{ publish: u, payload: 1 }', 'expect: [got 2, got 4, { title: x }]')).toEqual([
      'FAIL  one',
      't.yaml:8: the deliveries are not the expected ones (- expected, + delivered)',
      'target: "out:a", message: "got 2"',
      '- message: "got 4"',
      '+ target: "out:a", message: "got 3"',
      '- title: "x"',
      'note: the message on u is ignored: no rule matches it',
      "note: [t] when: payload > 1 is false (payload is '0')",
    ]);
  });

  it('takes both spellings of an accented letter as one, and a blank expect as nothing', async () => {
    const subject = await compile('[t]\ntargets = out:a\nformat = K\u00fcche');
    const { file } = read(withSteps('{ publish: t, payload: 1, expect: Ku\u0308che }', 'expect:'));
    expect((await new TestRun(subject, file?.tests[0] as never).run()).failure).toBeUndefined();
  });

  it('fails for a delivery that comes after its last expect', async () => {
    expect((await run('expect: nothing', '{ publish: t, payload: 2 }'))[1]).toContain('t.yaml:5: more was delivered');
  });
});
