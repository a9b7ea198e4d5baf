// Reads a YAML file of rule tests.
import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  type Pair,
  parseDocument,
  Scalar,
  visit,
} from 'yaml';
import { z } from 'zod';
import { describeError } from '../base/errors.js';
import { duration, flag, integer, oneOf, scalar, text } from '../base/schema.js';
import { didYouMean } from '../base/suggest.js';
import type { Diagnostics } from '../config/diagnostics.js';
import { describeIssue } from '../config/options.js';
import { SEVERITIES } from '../message/delivery.js';
import { topicProblem } from '../message/topics.js';
import { parseJson } from '../text/json.js';

/** As it is written: it means local time, and the time zone is known only once the configuration is loaded. */
const moment = scalar('a date and time such as 2025-01-06 22:30', (written) => {
  const [, date, hour = '0', rest = ':00'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]+(\d\d?)(:\d\d(?::\d\d)?(?:Z|[+-]\d\d:\d\d)?))?$/.exec(written) ?? [];
  const iso = `${date}T${hour.padStart(2, '0')}${rest}`;
  const isRealDay = new Date(`${date}T00:00Z`).getUTCDate() === Number(date?.slice(8));
  return isRealDay && !Number.isNaN(Date.parse(iso)) ? iso : undefined;
});

const hexBytes = scalar('pairs of hexadecimal digits, such as 01 a2 ff', (written) => {
  const digits = written.replace(/\b0x|[\s:]/gi, '');
  return /^(?:[\da-f]{2})*$/i.test(digits) ? Buffer.from(digits, 'hex') : undefined;
});

const base64Bytes = scalar('base64, such as AaL/', (written) => {
  const letters = written.replace(/\s/g, '').replace(/={1,2}$/, '');
  return /^[\w+/-]*$/.test(letters) && letters.length % 4 !== 1 ? Buffer.from(letters, 'base64') : undefined;
});

const expectation = z.strictObject({
  target: text.optional(),
  rule: text.optional(),
  title: text.optional(),
  message: text.optional(),
  contains: text.optional(),
  priority: integer().optional(),
  severity: oneOf(...SEVERITIES).optional(),
  image: text.optional(),
  data: z.record(z.string(), text).optional(),
});

/** A list, one delivery, or `nothing`. A text stands for a delivery with that message. */
function asExpectations(written: unknown): unknown {
  if (typeof written === 'string' && /^(?:nothing|none|)$/i.test(written)) return [];
  return [written].flat().map((each) => (typeof each === 'string' ? { message: each } : each));
}

const step = z
  .strictObject({
    publish: text.refine((topic) => !topicProblem(topic), 'must be a topic without + and #').optional(),
    payload: text.optional(),
    payload_hex: hexBytes.optional(),
    payload_base64: base64Bytes.optional(),
    retain: flag.optional(),
    wait: duration.optional(),
    restart: z.preprocess((written) => (/^(?:true|null|)$/i.test(String(written)) ? 0 : written), duration).optional(),
    expect: z.preprocess(asExpectations, z.array(expectation)).optional(),
  })
  .refine(
    ({ publish, wait, restart, expect }) => [publish, wait, restart, expect].some((part) => part !== undefined),
    'needs publish, wait, restart or expect',
  )
  .refine(
    (written) => (written.publish === undefined) === (payloadsOf(written).length === 0),
    'needs both publish and payload, or neither',
  )
  .refine((written) => payloadsOf(written).length <= 1, 'takes only one of payload, payload_hex and payload_base64');

function payloadsOf(written: Partial<Record<PayloadKey, string | Buffer | undefined>>): (string | Buffer)[] {
  return [written.payload, written.payload_hex, written.payload_base64].filter((each) => each !== undefined);
}

const test = z.strictObject({
  name: text,
  start: moment.optional(),
  follow: flag.optional(),
  steps: z
    .array(step)
    .refine((steps) => steps.some(({ expect }) => expect), 'must have an expect, if only expect: nothing'),
});

const testFile = z.strictObject({
  config: text.optional(),
  env: z.record(z.string(), text).optional(),
  start: moment.optional(),
  follow: flag.optional(),
  tests: z.array(test).min(1, 'must list at least one test'),
});

/** The keys below these are the user's own, and keep their case. */
const USERS_KEYS = ['payload', 'data', 'env'];
const WORDS = [testFile, test, step, expectation].flatMap(({ shape }) => Object.keys(shape));

export type ExpectedDelivery = z.output<typeof expectation>;
type PayloadKey = 'payload' | 'payload_hex' | 'payload_base64';
type TestStep = Omit<z.output<typeof step>, PayloadKey> & { payload: string | Buffer | undefined; line: number };

export interface RuleTest {
  name: string;
  line: number;
  /** For `Date.parse`. */
  start: string | undefined;
  /** Whether republished messages come back to the rules. */
  follow: boolean;
  steps: TestStep[];
}

export interface TestFile {
  config: string | undefined;
  /** Variables for the configuration. */
  env: Record<string, string>;
  tests: RuleTest[];
}

/** JSON that keeps numbers as they are written, since `21.0` and `21` print differently. */
function toJsonText(node: unknown, document: Document): string {
  if (isAlias(node)) return toJsonText(node.resolve(document), document);
  if (isSeq(node)) return `[${node.items.map((item) => toJsonText(item, document)).join(',')}]`;
  if (isMap(node)) {
    return `{${node.items.map(({ key, value }) => `${JSON.stringify(String(key))}:${toJsonText(value, document)}`).join(',')}}`;
  }
  if (!isScalar(node)) return 'null';
  const written = String(node.value ?? '');
  if (node.type !== Scalar.PLAIN) return JSON.stringify(written);
  if (/^(?:true|false|null|~|)$/i.test(written)) return written.toLowerCase().replace(/^~?$/, 'null');
  return parseJson(written) === undefined ? JSON.stringify(written) : written;
}

/** Takes our own words in any letter case, and turns a payload that is written as YAML into JSON text. */
function normalize(document: Document): void {
  const payloads = new Map<Pair, string>();
  visit(document, {
    Pair(_, pair) {
      if (!isScalar(pair.key)) return undefined;
      pair.key.value = String(pair.key.value).toLowerCase();
      const value = isAlias(pair.value) ? pair.value.resolve(document) : pair.value;
      if (pair.key.value === 'payload' && isCollection(value)) payloads.set(pair, toJsonText(value, document));
      return USERS_KEYS.includes(String(pair.key.value)) ? visit.SKIP : undefined;
    },
  });
  // Only now, because a later payload may be an alias of an earlier one.
  for (const [pair, json] of payloads) pair.value = new Scalar(json);
}

/** Undefined after reporting what is wrong with it. */
export function readTestFile(file: string, diagnostics: Diagnostics): TestFile | undefined {
  try {
    return parseTests(file, diagnostics.readFile(file), diagnostics);
  } catch (error) {
    diagnostics.error({ file, line: 0 }, describeError(error));
    return undefined;
  }
}

function syntaxFix(source: string): string {
  if (/^ *\t/m.test(source)) return 'indent with spaces, not tabs';
  if (/(?:^ *|[:-])\u00a0/m.test(source)) return 'replace the no-break spaces, which come from copying a web page';
  if (source.trimStart().startsWith('```')) return 'remove the lines with ```';
  return 'check the indentation, and quote a text that has ": " or begins with a bracket';
}

function parseTests(file: string, source: string, diagnostics: Diagnostics): TestFile | undefined {
  const lineCounter = new LineCounter();
  // Every value is text until the schema says otherwise, so that a payload of 007 or 1.50 arrives as it is written.
  const document = parseDocument(source, { schema: 'failsafe', lineCounter, prettyErrors: false });
  const [broken] = document.errors;
  if (broken) {
    const { line } = lineCounter.linePos(broken.pos[0]);
    diagnostics.error({ file, line }, broken.message, syntaxFix(source));
    return undefined;
  }
  const lineOf = (path: PropertyKey[]): number => {
    const node = document.getIn(path, true);
    if (isNode(node) && node.range) return lineCounter.linePos(node.range[0]).line;
    return path.length > 0 ? lineOf(path.slice(0, -1)) : 1;
  };

  // This also refuses aliases that multiply, before they are followed.
  document.toJS();
  normalize(document);
  const { data, error } = testFile.safeParse(document.toJS() ?? {});
  for (const issue of error?.issues ?? []) {
    const unknown = issue.code === 'unrecognized_keys' ? issue.keys.slice(0, 1) : [];
    const named = issue.path.findLastIndex((part) => typeof part === 'string');
    const message = describeIssue(named < 0 ? 'the file' : '', {
      ...issue,
      path: issue.path.slice(Math.max(named, 0)),
    });
    const isBareStep = issue.code === 'invalid_type' && issue.path.at(-2) === 'steps';
    const fix = isBareStep ? 'write a step with a colon, as in wait: 10m' : unknown[0] && didYouMean(unknown[0], WORDS);
    diagnostics.error({ file, line: lineOf([...issue.path, ...unknown]) }, message, fix);
  }
  if (!data) return undefined;
  const tests = data.tests.map(({ name, start = data.start, follow = data.follow ?? false, steps }, at) => ({
    name,
    start,
    follow,
    line: lineOf(['tests', at]),
    steps: steps.map((each, index) => ({
      ...each,
      payload: payloadsOf(each)[0],
      line: lineOf(['tests', at, 'steps', index]),
    })),
  }));
  return { config: data.config, env: data.env ?? {}, tests };
}
