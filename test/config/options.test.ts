import { expect, it } from 'vitest';
import { z } from 'zod';
import { duration, flag, oneOf, port, secret, text } from '../../src/base/schema.js';
import { readOptions, warnUnknownOptions } from '../../src/config/options.js';
import type { Section } from '../../src/config/section.js';
import { configure } from '../support/configuration.js';

const schema = z.object({
  host: text.prefault('localhost'),
  pass: secret.optional(),
  port: port.prefault(25),
  tls: flag.optional(),
  wait: duration.optional(),
  mode: oneOf('html', 'none').prefault('html'),
  to: z.array(text).optional(),
  ratio: z.number().optional(),
});

function read(lines: string, through: z.ZodObject = schema) {
  const { configuration, diagnostics, messages } = configure(`[config:x]\n${lines}`);
  const section = configuration.services[0] as Section;
  const options = readOptions(section, through, diagnostics);
  warnUnknownOptions(section, Object.keys(through.shape), diagnostics);
  return { options, messages: messages() };
}

it.each(['007', '1e3', '1.50', '0x1F', '1_000', 'True', '1,2', '[1]', '123#abc', 'a ; b'])(
  'leaves the password %s as it is written',
  (pass) => {
    expect(read(`pass = ${pass}`).options).toMatchObject({ pass });
  },
);

it.each([
  ["port = '587'", { port: 587 }],
  ['port = 587;submission', { port: 587 }],
  ['port = 587#submission', { port: 587 }],
  ['port =', { port: 25 }],
  ['pass = 1234 ; a comment', { pass: '1234' }],
  ["host = ('mail.'\n  'example.org')", { host: 'mail.example.org' }],
  ['host = None', { host: 'localhost' }],
  ['mode = None', { mode: 'none' }],
  ['tls = yes # surely', { tls: true }],
  ['wait = 5m ; be patient', { wait: 300_000 }],
  ["to = ('a', 1)", { to: ['a', '1'] }],
  ['ratio = 2.0', { ratio: 2 }],
])('reads %j', (line, expected) => {
  expect(read(line)).toMatchObject({ options: expected, messages: [] });
});

it('reports each wrong option on its line', () => {
  expect(read("port = 70000\nto = ['a',\n  b]\nratio = x\nhots = h")).toEqual({
    options: undefined,
    messages: [
      'mqttwarn.ini:2: error: port must be a whole number from 1 to 65535',
      "mqttwarn.ini:4: error: in to, text stands without quotes (put it in quotes: 'like this')",
      'mqttwarn.ini:5: error: ratio must be a number',
      'mqttwarn.ini:6: warning: [config:x] has no option hots (did you mean host?)',
    ],
  });
});

it('reports a missing option at the heading', () => {
  expect(read('', z.object({ token: secret })).messages).toEqual([
    'mqttwarn.ini:1: error: in [config:x], token is missing (add the line token = …)',
  ]);
});

it('reports what a check across options finds', () => {
  const either = schema.refine(({ pass, tls }) => !pass || tls, { path: ['pass'], message: 'needs tls = True' });
  expect(read('pass = x', either).messages).toEqual(['mqttwarn.ini:2: error: in [config:x], pass needs tls = True']);
});

it('says nothing more about an option whose variable is not set', () => {
  const { options, messages } = read('token = $ENV:NOT_SET_ANYWHERE', z.object({ token: secret }));
  expect([options, messages.length]).toEqual([undefined, 1]);
});
