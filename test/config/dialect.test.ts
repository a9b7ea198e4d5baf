import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { findConfigFile } from '../../src/config/configuration.js';
import { configure } from '../support/configuration.js';

function optionsOf(ini: string, files: Record<string, string> = {}) {
  const { configuration, messages } = configure(`[rule]\n${ini}`, { files });
  expect(messages()).toEqual([]);
  return Object.fromEntries(configuration.rules[0]?.options ?? []);
}

function setEnvironment(variables: Record<string, string>) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
}

describe('lines', () => {
  it('takes = and :, and names in any case up to their first dot', () => {
    const options = optionsOf('Format: a = b\nTITLE\t=\tc: d\nSet.roomName = 1');
    expect(Object.entries(options).map(([key, { text }]) => [key, text])).toEqual([
      ['format', 'a = b'],
      ['title', 'c: d'],
      ['set.roomName', '1'],
    ]);
  });

  it('continues a value on indented lines, keeping blank lines and dropping comments', () => {
    expect(optionsOf('format =\n  one\n\n; no\n  # nor this\n  two\n\ntitle = t').format?.text).toBe('one\n\ntwo');
  });

  it('reads options that are all indented alike', () => {
    expect(Object.keys(optionsOf('  a = 1\n  b = 2'))).toEqual(['a', 'b']);
  });

  it('continues an open bracket in column 0', () => {
    const { targets, after } = optionsOf("targets = {\n'a': [']'], ; why\n'b':\n['x']\n}\nafter = 1");
    expect(targets?.value).toEqual({ a: [']'], b: ['x'] });
    expect(targets?.keyPlaces?.get('b')?.line).toBe(4);
    expect(after?.value).toBe(1);
  });

  it('lets no open bracket in a text swallow what follows', () => {
    const { configuration, messages } = configure('[a]\nformat = (sad :-(\ntitle = [x\n[b]\nformat = y');
    expect(configuration.rules.map(({ options }) => [...options.keys()])).toEqual([['format', 'title'], ['format']]);
    expect(messages()).toEqual([]);
  });

  it.each([
    ['[arch/#]', 'arch/#'],
    ['[a.b/+] ; see [other]', 'a.b/+'],
    ['[pump[0]/#]', 'pump[0]/#'],
    ['[ two words ]', 'two words'],
    ['[$SYS/x;y]', '$SYS/x;y'],
    ['[__proto__]', '__proto__'],
  ])('reads the heading %s', (heading, name) => {
    expect(configure(heading).configuration.rules.map((rule) => rule.name)).toEqual([name]);
  });

  it('sorts sections by their kind, whatever their letter case', () => {
    const ini = '[Defaults]\nport = 1\n[Config: log]\n[FAILOVER]\n[cron]\n[x]\n[Cron]\ntargets = log';
    const { settings, services, failover, cron, rules } = configure(ini).configuration;
    expect([settings.port, services[0]?.name, failover?.name, cron?.name]).toEqual([
      1,
      'config:log',
      'failover',
      'cron',
    ]);
    expect(rules.map(({ name }) => name)).toEqual(['x', 'Cron']);
  });

  it('gives every section the options of [DEFAULT], under its own', () => {
    const { configuration, messages } = configure('[a]\ntitle = own\n[DEFAULT]\ntitle = all\n[b]\n[DEFAULT]\nqos = 2');
    expect(configuration.rules.map(({ options }) => options.get('title')?.text)).toEqual(['own', 'all']);
    expect(configuration.settings.qos).toBe(2);
    expect(messages()).toEqual([]);
  });
});

describe('values', () => {
  it.each([
    ["'Hello {name}'", 'Hello {name}'],
    ["u'\\u20ac\\t' ; a comment", '€\t'],
    ['"{a}" is "{b}"', '"{a}" is "{b}"'],
    ['"{a}";"{b}"', '"{a}";"{b}"'],
    ["'a' 'b'", "'a' 'b'"],
    ['a ; b # c', 'a ; b # c'],
    ['60; now=true', '60; now=true'],
    ['60 ; now=true', '60 ; now=true'],
    ["it's 100%", "it's 100%"],
    ['{"on": {state!j}}', '{"on": {state!j}}'],
    ['#ff0000', '#ff0000'],
  ])('reads %s as the text %j', (written, text) => {
    expect(optionsOf(`format = ${written}`).format?.text).toBe(text);
  });

  it.each([
    ['1883 # the broker', 1883],
    ['TRUE ; why not', true],
    ['none', null],
    ['DEBUG  ; for now', 'DEBUG'],
    ["'localhost';here", 'localhost'],
    ['123#abc', '123#abc'],
    ['007', '007'],
    ["'a', 'b'", ['a', 'b']],
    ["__import__('os').system('true')", "__import__('os').system('true')"],
    ['1 + 1', '1 + 1'],
  ])('reads %s as the value %j', (written, value) => {
    expect(optionsOf(`x = ${written}`).x?.value).toEqual(value);
  });

  it('reads a dictionary of targets that stands in quotes', () => {
    expect(optionsOf(`targets = "{'a': ['x']}"`).targets?.value).toEqual({ a: ['x'] });
  });

  it('keeps the quotes for an expression', () => {
    expect(optionsOf("set.unit = 'C'")['set.unit']?.source).toBe("'C'");
  });
});

describe('variables', () => {
  it('replaces every form, and no other dollar sign', () => {
    setEnvironment({ SITE: 'lab' });
    const { format } = optionsOf('format = $ENV:SITE/${ENV:SITE}x ${FILE:a/w.txt} $FILE:w $5 $SITE ${X:y}', {
      'a/w.txt': 'tea\n\n',
      w: 'cake\r\n',
    });
    expect(format?.text).toBe('lab/labx tea\n cake $5 $SITE ${X:y}');
  });

  it.each([`it's "x"`, 'back\\n\\', '007', '1e3', 'None', "'quoted'", '[1]', 'a #b', ' x ', '$ENV:HOME', '$&'])(
    'brings the password %s intact',
    (password) => {
      setEnvironment({ WORD: password });
      for (const written of ['$ENV:WORD', "'${ENV:WORD}'", '$ENV:WORD  ; a comment']) {
        expect(configure(`[defaults]\npassword = ${written}`).configuration.settings.password).toBe(password);
      }
      expect(optionsOf("x = ['${ENV:WORD}']").x?.value).toEqual([password]);
    },
  );

  it('reads them as literals outside quotes', () => {
    setEnvironment({ PORT: '25', HOST: 'mail.example.org' });
    const files = { whole: "{'a': [1]}\n", part: "'a': 1,\n'b': 2\n" };
    const { x, y, z } = optionsOf('x = [$ENV:HOST, $ENV:PORT]\ny = ${FILE:whole}\nz = {${FILE:part}}', files);
    expect([x?.value, y?.value, z?.value]).toEqual([['mail.example.org', 25], { a: [1] }, { a: 1, b: 2 }]);
  });

  it('does not look for them in comments', () => {
    const { x, y } = optionsOf('; $ENV:UNSET\nx = [1, # $ENV:UNSET\n  2]\ny = 3 ; ${FILE:missing}');
    expect([x?.value, y?.value]).toEqual([[1, 2], 3]);
  });
});

describe('include', () => {
  const rulesOf = ({ configuration }: ReturnType<typeof configure>) => configuration.rules.map(({ name }) => name);

  it('adds matching files in the order of their names, after the file itself', () => {
    const files = { 'd/2.ini': '[two]', 'd/1.ini': '[one]', 'd/1.ini~': '[backup]', 'e/deep/3.ini': '[three]' };
    expect(rulesOf(configure('[defaults]\ninclude = d/*.ini, e/**/*.ini\n[own]', { files }))).toEqual([
      'own',
      'one',
      'two',
      'three',
    ]);
  });

  it('reads each file once, so that a cycle ends', () => {
    const files = { 'd/a.ini': "[defaults]\ninclude = ['../*.ini', 'b.ini']\nport = 1\n[a]", 'd/b.ini': '[b]' };
    const read = configure('[defaults]\ninclude = d/*.ini\n[own]', { files });
    expect([rulesOf(read), read.configuration.settings.port, read.messages()]).toEqual([['own', 'a', 'b'], 1, []]);
  });

  it('names the file of each mistake', () => {
    const read = configure('[defaults]\ninclude = a.ini\n  gone.ini\n  none/*.ini\n[x]', {
      files: { 'a.ini': '\n[x]' },
    });
    expect(read.messages()).toEqual([
      'mqttwarn.ini:2: error: the included file gone.ini does not exist',
      'mqttwarn.ini:2: warning: no file matches none/*.ini',
      expect.stringMatching(/^a\.ini:2: error: there is already a section \[x\] at mqttwarn\.ini:5/),
    ]);
  });
});

describe('files as people save them', () => {
  const clean = "[defaults]\nport = 1884\n[config:log]\ntargets = {\n  'é': ['info']\n  }\n[a]\nformat = 5 € – café\n";
  const summary = (content: string | Uint8Array) => {
    const { configuration, messages } = configure(content);
    const values = configuration.sections.map(({ options }) => [...options.values()].map(({ value }) => value));
    return [values, configuration.sections.map(({ place }) => place.line), messages()];
  };

  it.each<[string, string | Uint8Array]>([
    ['a byte-order mark', `\ufeff${clean}`],
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['CR', clean.replaceAll('\n', '\r')],
    ['trailing spaces', clean.replaceAll('\n', ' \t\n')],
    ['no-break spaces', clean.replaceAll(' = ', '\u00a0=\u00a0').replaceAll('  ', '\u00a0')],
    ['UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le')],
    ['big-endian UTF-16', Buffer.from(`\ufeff${clean}`, 'utf16le').swap16()],
    ['Windows-1252', Buffer.from(clean.replace('€', '\x80').replace('–', '\x96'), 'latin1')],
  ])('reads one with %s', (_name, content) => {
    expect(summary(content)).toEqual(summary(clean));
  });
});

it('finds the file by the flag, then MQTTWARNINI, then its usual name', () => {
  setEnvironment({ MQTTWARNINI: 'other.ini' });
  expect([findConfigFile('flag.ini'), findConfigFile()]).toEqual(['flag.ini', 'other.ini']);
  setEnvironment({ MQTTWARNINI: '' });
  expect(findConfigFile()).toBe('mqttwarn.ini');
});
