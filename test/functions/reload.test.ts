import { chmodSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { useTimeZone } from '../../src/base/time-zone.js';
import { readConfiguration } from '../../src/config/configuration.js';
import { Diagnostics } from '../../src/config/diagnostics.js';
import { inertHost } from '../../src/functions/contract.js';
import { loadSetup, type Setup } from '../../src/setup/setup.js';
import { recordingLogger } from '../support/logger.js';
import { describeWith, tempFolder } from '../support/processes.js';
import { PYTHON, py } from '../support/python.js';
import { openService } from '../support/service.js';
import { dataOf } from '../support/user-code.js';

type Files = Record<string, string>;

/** Starts and reloads as the daemon does. Functions and plugins answer by publishing. */
async function start(ini: string, files: Files) {
  const folder = tempFolder();
  const published: string[] = [];
  const log = recordingLogger();
  const host = { ...inertHost(log), publish: ({ payload }) => void published.push(String(payload)) };
  let setup: Setup | undefined;
  onTestFinished(() => useTimeZone());

  async function reload(edits: Files = {}) {
    for (const [name, content] of Object.entries(edits)) folder.write(name, content);
    const diagnostics = new Diagnostics();
    const configuration = readConfiguration(folder.file('mqttwarn.ini'), diagnostics);
    const next = await loadSetup(configuration, diagnostics, host, setup);
    onTestFinished(next.close);
    const ended = diagnostics.hasErrors ? next : setup;
    // Twice, as a second `close` must not take away what another setup holds.
    await Promise.all([ended?.close(), ended?.close()]);
    if (diagnostics.hasErrors) return 'failed';
    setup = next;
    return next.functionsAreNew ? 'new' : 'kept';
  }

  async function call(name = 'f') {
    return (await (await setup.userCode.loadFunctions()).call('text', name, dataOf(), 'rule')).value;
  }

  async function send(service: string) {
    await openService(setup.targets.find(service)[0].service.definition).send('x');
    return published.at(-1);
  }

  const first = await reload({ ...files, 'mqttwarn.ini': ini });
  return { first, folder, log, reload, call, send };
}

const withFunctions = (file: string, more = '') => `[defaults]\nfunctions = ${file}\n${more}\n`;

interface Language {
  /** Its `f` counts its calls, and gives the count after `WORD` of the file `words`, which is beside it. */
  functions: [name: string, source: string];
  words: [name: string, source: (word: string) => string];
}

function keepsUnchangedFunctions({ functions: [name, source], words: [wordsName, words] }: Language) {
  const begin = () => start(withFunctions(name), { [name]: source, [wordsName]: words('old') });

  it('keeps the variables until the file, or what it imports, has changed', async () => {
    const { first, call, reload } = await begin();
    expect([first, await call()]).toEqual(['new', 'old 1']);
    expect([await reload(), await call()]).toEqual(['kept', 'old 2']);
    expect([await reload({ [name]: source, [wordsName]: words('old') }), await call()]).toEqual(['kept', 'old 3']);
    expect([await reload({ [wordsName]: words('new') }), await call()]).toEqual(['new', 'new 1']);
    expect([await reload(), await call()]).toEqual(['kept', 'new 2']);
    expect([await reload({ [name]: `${source}\n` }), await call()]).toEqual(['new', 'new 1']);
  });

  it('leaves the running code alone when a reload fails', async () => {
    const { call, reload } = await begin();
    expect(await call()).toBe('old 1');
    expect([await reload({ 'mqttwarn.ini': withFunctions(name, 'port = x') }), await call()]).toEqual([
      'failed',
      'old 2',
    ]);
    expect([await reload({ [wordsName]: words('new') }), await call()]).toEqual(['failed', 'old 3']);
    expect([await reload({ 'mqttwarn.ini': withFunctions(name), [name]: 'f(]' }), await call()]).toEqual([
      'failed',
      'old 4',
    ]);
    expect([await reload({ [name]: source, [wordsName]: words('old') }), await call()]).toEqual(['kept', 'old 5']);
  });
}

const esm = (word: string) => `export const WORD = '${word}';`;
const awaiting = (word: string) => `export const WORD = await new Promise((done) => setImmediate(done, '${word}'));`;
const cjs = (word: string) => `exports.WORD = '${word}';`;
const json = (word: string) => JSON.stringify({ WORD: word });
const counting = (head: string, word = 'WORD') =>
  `${head}\nlet count = 0;\nexport const f = async () => ${word} + ' ' + ++count;`;
const requiring = (id: string) => `let count = 0;\nexports.f = () => require(${id}).WORD + ' ' + ++count;`;

describe.each<[string, Language]>([
  ['an ES module', { functions: ['udf.mjs', counting("import { WORD } from './w.mjs';")], words: ['w.mjs', esm] }],
  ['TypeScript', { functions: ['udf.ts', counting("import { WORD } from './w.js';")], words: ['w.ts', esm] }],
  [
    'a top-level await',
    { functions: ['udf.mjs', counting("import { WORD } from './w.mjs';")], words: ['w.mjs', awaiting] },
  ],
  [
    'a module in a call',
    { functions: ['udf.mjs', counting('', "(await import('./w.mjs')).WORD")], words: ['w.mjs', awaiting] },
  ],
  ['CommonJS in a call', { functions: ['udf.cjs', requiring("'./w'")], words: ['w.js', cjs] }],
  ['a computed name', { functions: ['udf.cjs', requiring("__dirname + '/w.cjs'")], words: ['w.cjs', cjs] }],
  ['JSON by require', { functions: ['udf.cjs', requiring("'./w.json'")], words: ['w.json', json] }],
  [
    'JSON',
    {
      functions: ['udf.mjs', counting("import w from './w.json' with { type: 'json' };", 'w.WORD')],
      words: ['w.json', json],
    },
  ],
  [
    'JSON by createRequire',
    {
      functions: [
        'udf.mjs',
        counting(
          "import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);",
          "require('./w.json').WORD",
        ),
      ],
      words: ['w.json', json],
    },
  ],
])('JavaScript that imports %s', (_, language) => keepsUnchangedFunctions(language));

describe('JavaScript at a reload', () => {
  it('follows imports through several files, round a cycle, and for calls that overlap', async () => {
    const { call, reload } = await start(withFunctions('udf.mjs'), {
      'udf.mjs': "export const f = async () => (await import('./a.mjs')).word;",
      'a.mjs': "import { WORD } from './b.mjs'; export const word = WORD;",
      'b.mjs': "import './a.mjs'; export * from './w.mjs';",
      'w.mjs': awaiting('old'),
    });
    expect(await Promise.all([call(), call()])).toEqual(['old', 'old']);
    expect([await reload({ 'w.mjs': awaiting('new') }), await call()]).toEqual(['new', 'new']);
  });

  it('notices that a link to its folder leads elsewhere', async () => {
    const source = counting("import { WORD } from './w.mjs';");
    const files = { 'v1/udf.mjs': source, 'v1/w.mjs': esm('old'), 'v2/udf.mjs': source, 'v2/w.mjs': esm('new') };
    const { first, folder, call, reload } = await start('', files);
    expect(first).toBe('kept');
    for (const [version, expected] of [
      ['v1', 'old 1'],
      ['v2', 'new 1'],
    ]) {
      rmSync(folder.file('current'), { force: true });
      symlinkSync(version, folder.file('current'));
      expect([await reload({ 'mqttwarn.ini': withFunctions('current/udf.mjs') }), await call()]).toEqual([
        'new',
        expected,
      ]);
    }
  });

  it('sees the new configuration once that is in use, also through a srv that it has kept', async () => {
    const ini = (limit: number, more = '') => withFunctions('udf.mjs', `${more}\n[room]\nlimit = ${limit}`);
    const { call, reload } = await start(ini(1), {
      'udf.mjs': 'let first; export const f = (data, srv) => (first ??= srv).config.room.limit;',
    });
    expect([await call(), await reload({ 'mqttwarn.ini': ini(2) }), await call()]).toEqual([1, 'kept', 2]);
    expect([await reload({ 'mqttwarn.ini': ini(3, 'port = x') }), await call()]).toEqual(['failed', 2]);
  });

  it('keeps each plugin that has not changed, with the new options of its section', async () => {
    const plugin =
      "let count = 0; export const plugin = (srv, item) => srv.mqttc.publish('out', item.config.n + ' ' + ++count);";
    const ini = (n: string) => `[config:a]\nmodule = a.mjs\nn = ${n}\n[config:b]\nmodule = b.mjs\nn = ${n}`;
    const { send, reload } = await start(ini('old'), { 'a.mjs': plugin, 'b.mjs': plugin });
    expect([await send('a'), await send('b')]).toEqual(['old 1', 'old 1']);
    await reload({ 'mqttwarn.ini': ini('new'), 'b.mjs': `${plugin}\n` });
    expect([await send('a'), await send('b')]).toEqual(['new 2', 'new 1']);
  });
});

describeWith(PYTHON, 'Python at a reload', () => {
  const words = (word: string) => `WORD = '${word}'`;
  const functions = (head: string, word: string, inCall = '') =>
    `import importlib, itertools\n${head}\ncount = itertools.count(1)\ndef f(data):\n  ${inCall}\n  return f"{${word}} {next(count)}"`;

  describe.each<[string, Language]>([
    ['a neighbour', { functions: ['udf.py', functions('import w', 'w.WORD')], words: ['w.py', words] }],
    [
      'a part of a package',
      { functions: ['udf.py', functions('from lib import w', 'w.WORD')], words: ['lib/w.py', words] },
    ],
    ['in a call', { functions: ['udf.py', functions('', 'WORD', 'from w import WORD')], words: ['w.py', words] }],
    [
      'a computed name',
      { functions: ['udf.py', functions('', "importlib.import_module('w').WORD")], words: ['w.py', words] },
    ],
  ])('importing %s', (_, language) => keepsUnchangedFunctions(language));

  const UDF = py`
    import itertools, os, time
    count = itertools.count(1)
    kept = []
    def f(data): return next(count)
    def pid(data): return os.getpid()
    def crash(data): os._exit(1)
    def zone(data): return time.tzname[0]
    def limit(data, srv):
        kept.append(srv.mwcore["cf"])
        return [kept[0].getint("room", "limit"), srv.mwcore["context"].get_config("room", "limit")]`;
  const plugin = (head: string, text: string) =>
    `import itertools, os\n${head}\ncount = itertools.count(1)\ndef plugin(srv, item): srv.mqttc.publish("out", f"${text}")`;
  const PLUGINS = '[config:a]\nmodule = a.py\n[config:b]\nmodule = b.py';

  it('follows a dotted module and its relative imports', async () => {
    const files = {
      'acme/__init__.py': '',
      'acme/alerts.py': functions('from . import w', 'w.WORD'),
      'acme/w.py': words('old'),
    };
    const { call, reload } = await start(withFunctions('acme.alerts'), files);
    expect([await call(), await reload(), await call()]).toEqual(['old 1', 'kept', 'old 2']);
    expect([await reload({ 'acme/w.py': words('new') }), await call()]).toEqual(['new', 'new 1']);
    expect(await reload({ 'acme/__init__.py': 'pass' })).toBe('new');
  });

  it('sees the new configuration and time zone once they are in use, also after a crash', async () => {
    const ini = (limit: number, more = '') => withFunctions('udf.py', `${more}\n[room]\nlimit = ${limit}`);
    const { call, reload } = await start(ini(1), { 'udf.py': UDF });
    const [pid, zone] = [await call('pid'), await call('zone')];
    expect(await call('limit')).toEqual([1, '1']);
    await reload({ 'mqttwarn.ini': ini(2, 'timezone = Asia/Tokyo') });
    await reload({ 'mqttwarn.ini': ini(3, 'port = x') });
    expect([await call('limit'), await call('zone'), await call('pid')]).toEqual([[2, '2'], 'JST', pid]);
    await expect(call('crash')).rejects.toThrow('status 1');
    expect([await call('limit'), await call('zone')]).toEqual([[2, '2'], 'JST']);
    expect([await reload({ 'mqttwarn.ini': ini(2) }), await call('zone')]).toEqual(['kept', zone]);
  });

  it.each([
    ['the functions change', { 'udf.py': `${UDF}\n` }],
    ['another interpreter is named', { 'mqttwarn.ini': withFunctions('udf.py', `python = ./other\n${PLUGINS}`) }],
    ['the functions are taken out', { 'mqttwarn.ini': PLUGINS }],
  ])('ends the process, plugins and all, when %s', async (_, edits) => {
    const source = plugin('', '{os.getpid()}');
    const { folder, send, reload } = await start(withFunctions('udf.py', PLUGINS), {
      'udf.py': UDF,
      'a.py': source,
      'b.py': source,
    });
    chmodSync(folder.write('other', '#!/bin/sh\nexec python3 "$@"'), 0o755);
    const pid = await send('a');
    await reload(edits);
    expect(() => process.kill(Number(pid), 0)).toThrow('ESRCH');
    expect(await send('a')).toMatch(/^\d+$/);
  });

  it('loads a changed plugin into the running process, where it shares the variables of the functions', async () => {
    const { call, send, reload } = await start(withFunctions('udf.py', PLUGINS), {
      'udf.py': UDF,
      'a.py': plugin('import udf\nfrom lib import between', '{between.WORD} {next(count)} {next(udf.count)}'),
      'b.py': plugin('', '{next(count)}'),
      'lib/between.py': 'from .w import WORD',
      'lib/w.py': words('old'),
    });
    expect([await call(), await send('a'), await send('b')]).toEqual([1, 'old 1 2', '1']);
    expect(await reload({ 'lib/w.py': words('new') })).toBe('kept');
    expect([await call(), await send('a'), await send('b')]).toEqual([3, 'new 1 4', '2']);
    expect([await reload(), await send('a')]).toEqual(['kept', 'new 2 5']);
    await expect(call('crash')).rejects.toThrow('status 1');
    expect([await call(), await send('a'), await send('b')]).toEqual([1, 'new 1 2', '1']);
  });

  it('reloads all that import a changed file, also those that found it imported already', async () => {
    const source = plugin('import w', '{w.WORD} {next(count)}');
    const { send, reload } = await start(PLUGINS, { 'a.py': source, 'b.py': source, 'w.py': words('old') });
    expect([await send('a'), await send('b')]).toEqual(['old 1', 'old 1']);
    await reload({ 'w.py': words('new') });
    expect([await send('a'), await send('b')]).toEqual(['new 1', 'new 1']);
  });

  it('is not harmed by a plugin that crashes as it loads', async () => {
    const source = plugin('', '{next(count)}');
    const { call, send, reload } = await start(withFunctions('udf.py', PLUGINS), {
      'udf.py': UDF,
      'a.py': source,
      'b.py': source,
    });
    expect([await call(), await send('a')]).toEqual([1, '1']);
    expect(await reload({ 'a.py': 'import os\nos._exit(1)' })).toBe('failed');
    expect([await call(), await send('a')]).toEqual([2, '2']);
  });
});
