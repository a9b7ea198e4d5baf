import { expect, it } from 'vitest';
import {
  fillPath,
  fillTopic,
  fillUrl,
  Rejected,
  scopeOf,
  templated,
  truncate,
  truncateBytes,
} from '../../src/service/index.js';

const fillers = { path: fillPath, topic: fillTopic, url: fillUrl };
const filled = (kind: string, source: string, x: string) => fillers[kind](templated.parse(source), scopeOf({ x }));

it.each([
  ['path', '../logs/{x}.log', 'a/b', '../logs/a/b.log'],
  ['topic', 'out/{x}', 'a/b', 'out/a/b'],
  ['url', 'http://h/{x}?q={x}', 'a/b?c#d&', 'http://h/a/b%3Fc%23d%26?q=a%2Fb%3Fc%23d%26'],
  ['url', 'http://h/{x}', '%2e%2e', 'http://h/%252e%252e'],
  ['url', 'http://h/api{x}/', '/abs', 'http://h/api/abs/'],
  ['url', 'http://h//v{x}?q={x}', '.', 'http://h//v.?q=.'],
  ['url', '{x}/on', 'http://plug.lan', 'http://plug.lan/on'],
  ['url', 'http://{x}.lan/', 'plug-1', 'http://plug-1.lan/'],
])('fills the %s %s with %j', (kind, source, x, expected) => {
  expect(filled(kind, source, x)).toBe(expected);
});

it.each([
  ['path', 'logs/{x}.log', '../a'],
  ['path', 'logs/.{x}/a', '.'],
  ['path', '{x}', '/etc/passwd'],
  ['path', 'logs/{x}', 'a\0'],
  ['path', 'logs/{absent}', ''],
  ['topic', 'out/{x}', '+'],
  ['topic', '{x}', ''],
  ['url', 'http://h/api/{x}', '../admin'],
  ['url', 'http://h/api/{x}/state', '.'],
  ['url', 'http://h/api/{x}/state', '/abs'],
  ['url', 'http://h/api/{x}/state', ''],
  ['url', 'http://h/api/{x}', 'a//b'],
  ['url', 'http://{x}.lan/', 'other.example/'],
  ['url', 'http://h{x}', '@other'],
])('rejects the %s %s with %j', (kind, source, x) => {
  expect(() => filled(kind, source, x)).toThrow(Rejected);
});

it('cuts text between characters', () => {
  expect([truncate('ab🙂cd', 4), truncate('abcd', 4), truncateBytes('aüüüü', 7)]).toEqual(['ab…', 'abcd', 'aü…']);
});
