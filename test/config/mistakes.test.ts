import { describe, expect, it } from 'vitest';
import { closest } from '../../src/base/suggest.js';
import { readConfiguration } from '../../src/config/configuration.js';
import { Diagnostics } from '../../src/config/diagnostics.js';
import { configure } from '../support/configuration.js';

describe('one message with the line and the fix', () => {
  it.each([
    [
      "[config:a]\ntargets = {\n  'a': ['x']\n  # note\n  'b': ['y'],\n  }",
      /:3: error: .*comma is missing.*add a comma/,
    ],
    ["[a]\ntargets = {\n  'a/#': 'log:a'\n  'b/#': 'log:b'\n  }", /:3: error: .*comma is missing/],
    ["[config:a]\ntargets = {'a': ['x' 1]}", /:2: error: .*comma is missing.*between them/],
    ["[config:a]\ntargets = {\n  'a': ['x'],\n\n[rule]\ntargets = a", /:2: error: .*\{ is never closed \(add \}\)/],
    ["[config:a]\ntargets = {\n  'a': ['x',\n  'b': ['y'],\n  }", /:3: error: .*\[ is never closed/],
    ["[config:a]\ntargets = {\n  'a': ['x],\n  }", /:3: error: .*quote is never closed/],
    ['[config:a]\ntargets = {\n  ‘a’: [‘x’]\n  }', /:3: error: .*typographic quote.*plain quotes/],
    ["[config:a]\ntargets = {'a': [info]}", /:2: error: .*without quotes/],
    ["[config:a]\ntargets = {'a' = ['x']}", /:2: error: .*= stands where : belongs/],
    ["[config:a]\ntargets = {'a': 1, 'b' [2]}", /:2: error: .*colon is missing/],
    ["[config:a]\ntargets = {'a': 1,\n 'a': 2}", /:3: warning: .*two entries named a/],
    ["[config:a]\ntargets = {'a': 1}\n}", /:3: error: this bracket closes nothing/],
    ['[a]\ntopic = “a/b”', /:2: warning: .*typographic quotes.*plain quotes/],
    ['[a/#]\nqos = 1\n[a/#]', /:3: error: .*already a section \[a\/#\] on line 1.*topic = a\/#/],
    ['[config:log]\n[config:log]', /:2: error: .*module = log/],
    ['[a]\nformat = 1\nFormat = 2', /:3: error: \[a\] already has Format on line 2/],
    ['port = 1\n[defaults]', /:1: error: .*before the first section/],
    ['[defaults\n', /:1: error: this heading is not complete/],
    ['[a]\nformat {x}', /:2: error: .*neither a \[section\] nor an option/],
    ['[default]\nhostname = h', /:1: warning: .*did you mean \[defaults\]/],
    ["[config file]\ntargets = {'a': ['f']}", /:1: warning: .*did you mean \[config:file\]/],
    ['[defaults]\nport = port', /:2: error: port must be a whole number.*replace the word port/],
    ['[defaults]\nport = $MQTT_PORT', /:2: error: .*\$ENV:NAME/],
    ['[defaults]\nport = 1883\n  qos = 1', /:2: error: .*unindent/],
    ['[defaults]\nhostnmae = h', /:2: warning: .*no option hostnmae \(did you mean hostname\?\)/],
    ['[defaults]\nloglevel = DEBGU', /:2: error: .*did you mean DEBUG/],
    ['[defaults]\nport = $ENV:NOT_SET_ANYWHERE', /:2: error: the environment variable NOT_SET_ANYWHERE is not set/],
    ["[a]\nx = [1,\n  '${FILE:gone}']", /:3: error: .*gone: there is no such file/],
    ['[DEFAULT]\nx = $ENV:NOT_SET_ANYWHERE\n[a]\n[b]', /:2: error: .*not set/],
    [`[a]\nx = ${'['.repeat(201)}${']'.repeat(201)}`, /:2: error: .*nested more than 200/],
  ])('for %j', (ini, message) => {
    expect(configure(ini).messages()).toEqual([expect.stringMatching(message)]);
  });
});

it('reports all mistakes together, from top to bottom', () => {
  const { diagnostics } = configure('[a]\nx = $ENV:NOT_SET_ANYWHERE\n[defaults]\nqos = 3\nwhat\n[a]');
  expect(diagnostics.sorted().map(({ place }) => place.line)).toEqual([2, 4, 5, 6]);
});

it('takes a template in targets for no broken dictionary', () => {
  expect(configure('[a]\ntargets = {service}:{name}, log:{level}').messages()).toEqual([]);
});

it('does not stop over a service that is not launched', () => {
  const leftover = "[config:smtp]\npassword = $ENV:NOT_SET_ANYWHERE\ntargets = {'a': [oops}";
  expect(configure(`[defaults]\nlaunch = log\n${leftover}`).messages()).toEqual([]);
  expect(configure(leftover).messages()).toHaveLength(2);
});

it('never quotes a value', () => {
  const ini = `[defaults]
url = mqtt://user:hunter2@
state_url = http://:hunter2@host
password hunter2
[config:a]
targets = {'a': ['user', hunter2]}
[config:b]
targets = {'a': ['user' 'hunter2': 1]}`;
  const messages = configure(ini).messages();
  expect(messages).toHaveLength(5);
  expect(messages.join()).not.toContain('hunter2');
});

it('reads Western text and UTF-8 side by side without a word', () => {
  const ini =
    '# \xcf\xee\xe6\xe0\xf0\n[a]\nformat = K\xc3\xa4lte\ntitle = Gr\xf6\xdfe l\x92\xe9t\xe9 5\xb0C \xb5g/m\xb3';
  const { configuration, messages } = configure(Buffer.from(ini, 'latin1'));
  expect(messages()).toEqual([]);
  const texts = [...(configuration.rules[0]?.options.values() ?? [])].map(({ text }) => text);
  expect(texts).toEqual(['Kälte', 'Größe l’été 5°C µg/m³']);
});

it('warns of a comment that becomes part of a name', () => {
  expect(configure("[defaults]\nusername = jane ; me\nclientid = 'a ; b' ; fine").messages()).toEqual([
    expect.stringContaining(':2: warning: what looks like a comment is part of username'),
  ]);
});

it('counts blank lines and comments inside a value', () => {
  const ini =
    "[a]\ntargets =\n\n {'a': 'b',\n\n # c\n\n 'c': 'd',\n 'e': $ENV:NOT_SET_1}\nformat = a\n\n;\n $ENV:NOT_SET_2";
  expect(
    configure(ini)
      .messages()
      .map((message) => message.split(':')[1]),
  ).toEqual(['9', '13']);
});

describe('a file that cannot be used', () => {
  it('says how to make a missing one', () => {
    const diagnostics = new Diagnostics();
    readConfiguration('/nowhere/mqttwarn.ini', diagnostics);
    expect(diagnostics.all).toMatchObject([{ level: 'error', fix: expect.stringContaining('make-config') }]);
  });

  it('warns of an empty one', () => {
    expect(configure('\n').messages()).toEqual([expect.stringContaining('warning: the file is empty')]);
  });

  it('refuses one over 10 MiB', () => {
    expect(configure('#'.repeat(10 * 2 ** 20 + 1)).messages()).toEqual([expect.stringContaining('larger than 10 MiB')]);
  });

  it('gives up on one that is no INI file', () => {
    const messages = configure('some prose\n'.repeat(1000)).messages();
    expect(messages).toHaveLength(21);
    expect(messages.at(-1)).toContain('is this an INI file?');
  });

  it('refuses a [DEFAULT] that multiplies its size', () => {
    const lines = (line: (at: number) => string) => Array.from({ length: 1001 }, (_, at) => line(at)).join('\n');
    expect(configure(`[DEFAULT]\n${lines((at) => `o${at} = 1`)}\n${lines((at) => `[t/${at}]`)}`).messages()).toEqual([
      expect.stringContaining(':1: error: [DEFAULT] gives 1001 options to each of 1001 sections'),
    ]);
  });

  it.each([
    ['Windows-1251', '\xcf\xee\xe6\xe0\xf0', 'Ïîæà'],
    ['Windows-1250', 'ciep\xb3o', 'p³o'],
    ['code page 850', 'K\x84lte', 'K„l'],
    ['UTF-8 with a stray byte', 'K\xc3\xa4lte \xb0', 'Ã¤'],
  ])('warns of one in %s', (_name, bytes, sample) => {
    expect(configure(Buffer.from(`[a]\r\n\r\nformat = ${bytes}`, 'latin1')).messages()).toEqual([
      expect.stringMatching(new RegExp(`:3: warning: this line is not UTF-8.*${sample}.*save the file as UTF-8`)),
    ]);
  });

  it('refuses variables that multiply its size', () => {
    const files = { big: 'x'.repeat(2 ** 22) };
    expect(configure(`[a]\nx = a${' $FILE:big'.repeat(500)}`, { files }).messages()).toEqual([
      expect.stringContaining('variables bring more than'),
    ]);
  });
});

it.each([
  ['fromat', 'format'],
  ['target', 'targets'],
  ['TITLE', 'title'],
  ['host', 'hostname'],
  ['colour', undefined],
])('takes %s for %s', (word, meant) => {
  expect(closest(word, ['format', 'targets', 'title', 'hostname', 'for'])).toBe(meant);
});
