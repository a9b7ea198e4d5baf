import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { repr } from '../../src/text/print.js';
import { callerOf, dataOf, functionsOf, openPlugin, userCodeOf } from '../support/user-code.js';

describe('loading', () => {
  const esm = (value: string) => `export const f = () => ${value};`;
  const cjs = (value: string) => `module.exports = { f: () => ${value} };`;
  const typed = (value: string) => `export function f(): number { return ${value}; }`;

  it.each([
    ['udf.mjs', esm],
    ['udf.js', esm],
    ['udf.js', cjs],
    ['udf.cjs', cjs],
    ['udf.ts', typed],
    ['udf.mjs', (value: string) => `const n = await ${value}; export default { f: () => n };`],
  ])('reads %s, and afresh at a reload while the old code goes on', async (name, source) => {
    const { call, folder, create } = await functionsOf({ [name]: source('1') });
    folder.write(name, source('2'));
    const reloaded = callerOf(await create().loadFunctions());
    expect([await call('f'), await reloaded('f')]).toEqual([1, 2]);
  });

  it.each([
    ['udf.mjs', "export { f } from './near.mjs';", 'near.mjs', esm],
    ['udf.cjs', "module.exports = require('./near.cjs');", 'near.cjs', cjs],
    ['udf.ts', "import { f } from './near.js'; export { f };", 'near.ts', typed],
  ])('reloads what %s imports from beside it', async (name, main, neighbour, source) => {
    const { call, folder, create } = await functionsOf({ [name]: main, [neighbour]: source('1') });
    folder.write(neighbour, source('2'));
    expect([await call('f'), await callerOf(await create().loadFunctions())('f')]).toEqual([1, 2]);
  });

  it('gives up on a file whose top-level await never ends', async () => {
    const { userCode, messages } = userCodeOf('[defaults]\nfunctions = udf.mjs', {
      'udf.mjs': 'await new Promise(() => {});',
    });
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const loading = userCode.loadFunctions();
    await vi.advanceTimersByTimeAsync(60_000);
    expect(await loading).toBeUndefined();
    expect(messages()).toEqual(['mqttwarn.ini:2: error: cannot load udf.mjs: it took longer than 1m']);
  });

  it('finds a file named without its ending', async () => {
    const { userCode } = userCodeOf("[defaults]\nfunctions = 'udf'", { 'udf.mjs': esm('1') });
    expect((await userCode.loadFunctions())?.names).toEqual(['f']);
  });

  it.each([
    [{}, 'udf.js', /^mqttwarn.ini:2: error: cannot load udf.js: there is no such file/],
    [{ 'udf.js': '\n\nexport const f = (;' }, 'udf.js', /^udf.js:3: error: .*SyntaxError/],
    [{ 'udf.cjs': '\nnull.x;' }, 'udf.cjs', /^udf.cjs:2: error: .*TypeError/],
    [{ 'udf.ts': "\nimport 'absent';" }, 'udf.ts', /^udf.ts:2: error: .*Cannot find module 'absent'/],
    [{ 'udf.mjs': "import './b.mjs';", 'b.mjs': '\n\n\nlet let;' }, 'udf.mjs', /^b.mjs:4: error: /],
  ])('names the place of what is wrong with %j', async (files, name, expected) => {
    const { userCode, messages } = userCodeOf(`[defaults]\nfunctions = ${name}`, files);
    expect(await userCode.loadFunctions()).toBeUndefined();
    expect(messages()).toEqual([expect.stringMatching(expected)]);
  });
});

describe('functions', () => {
  it('get the arguments of their slot, and stay synchronous', async () => {
    const { functions } = await functionsOf({
      'udf.mjs': `export const kinds = (...args) => args.map((a) => a.mqttc ? 'srv' : a.payload ? 't' in a : a).join();
        export const hall = (topic, payload, section) => [topic, payload, section].join() === 'home/hall,{"t":1},rule' && 1`,
    });
    const call = (slot, name = 'kinds') => functions.call(slot, name, dataOf('{"t":1}'), 'rule').value;
    expect(call('filter', 'hall')).toBe(true);
    expect(['datamap', 'alldata', 'text', 'targets'].map((slot) => call(slot))).toEqual([
      'false,srv',
      'home/hall,false,srv',
      'true,srv',
      'home/hall,true,srv',
    ]);
  });

  it('change only a copy, in which what they leave alone keeps its type', async () => {
    const { functions } = await functionsOf({
      'udf.mjs': 'export function f(data) { data.room.n += data.t; data.list.push(2); data.fresh = 1; }',
    });
    const data = dataOf('{"t":21.0,"room":{"t":20.0,"n":1},"list":[1.0],"other":{"x":1.0}}');
    const { changed } = await functions.call('text', 'f', data, 'rule');
    expect(repr(changed)).toBe("{'room': {'t': 20.0, 'n': 22}, 'list': [1.0, 2], 'fresh': 1}");
    expect(repr([data.get('room'), data.get('list')])).toBe("[{'t': 20.0, 'n': 1}, [1.0]]");
  });

  it('cannot change the bytes of a payload for others', async () => {
    const { call } = await functionsOf({ 'udf.mjs': 'export const f = (data) => data.payload.fill(0).length' });
    const data = dataOf(Buffer.from([255, 254]));
    expect([await call('f', data), data.message.payload]).toEqual([2, Buffer.from([255, 254])]);
  });

  it('can ask for hidden names, which are not listed', async () => {
    const { call } = await functionsOf({
      'udf.mjs': "export const f = (data) => [data._levels, data._qos, data._topic, '_qos' in { ...data }]",
    });
    expect(await call('f', dataOf('{"_topic":"forged"}'))).toEqual([['home', 'hall'], 1, 'home/hall', false]);
  });

  it('fail with the line that threw', async () => {
    const { call } = await functionsOf({ 'udf.ts': '\nexport async function f(data: any) {\n  data.a.b;\n}' });
    await expect(call('f')).rejects.toThrow(/^TypeError: Cannot read .*udf.ts:3\)$/);
  });

  it('are given up after 10 s', async () => {
    const { call } = await functionsOf({ 'udf.mjs': 'export const f = () => new Promise(() => {})' });
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const outcome = call('f').catch(String);
    await vi.advanceTimersByTimeAsync(10_000);
    expect(await outcome).toMatch('it took longer than 10s');
  });

  it('reach the log, the broker, the configuration and other rules through srv', async () => {
    const source = `export function task(srv) {
        srv.logging.warning('limit %d', srv.config.room.limit);
        srv.mqttc.publish('a', { on: true }, 1, true);
        srv.mqttc.publish('b', 5, { retain: true });
        srv.sendToTargets('room', 'c', 'text');
        srv.mqttc.publish('d/#');
      }`;
    const { functions, log, actions } = await functionsOf({ 'udf.mjs': source }, '[room]\nlimit = 30');
    await expect(functions.runTask('task')).rejects.toThrow(/it holds a wildcard .*udf.mjs:6/);
    expect(log.lines).toEqual(['warn mqttwarn.cron: limit 30']);
    expect(actions).toEqual([
      ['a', '{"on":true}', 1, true],
      ['b', '5', 0, true],
      ['room', 'c', 'text'],
    ]);
  });
});

describe('plugins', () => {
  const INI = "[config:mine]\nlimit = 2\ntargets = {'target': ['x']}";

  it('get the whole item', async () => {
    const source = `export const plugin = (srv, item) => srv.mqttc.publish('out', [item.service, item.target, item.addrs,
      item.config, item.section, item.topic, item.title, item.message, item.data.v, item.get('absent', 7)]);`;
    const code = userCodeOf(INI, { 'services/mine.mjs': source });
    await (await openPlugin(code, 'mine', { address: ['x'] })).send({ payload: '{"v":1.5}', format: 'v is {v}' });
    expect(code.actions[0][1]).toBe(
      '["service","target",["x"],{"limit":2},"rule","test/topic","mqttwarn: test/topic","v is 1.5",1.5,7]',
    );
  });

  it.each([
    ['return true', /^delivered/],
    ['return', /^delivered/],
    ['return false', /^rejected: the plugin returned false/],
    ["throw new Error('no paper')", /^rejected: no paper .*p.ts:2/],
    ["throw new Unavailable('offline')", /^unavailable: offline/],
  ])('turn `%s` into an outcome', async (body, expected) => {
    const source = `import { Unavailable } from 'mqttwarn-ts';\nexport async function plugin() { ${body}; }`;
    expect(await (await openPlugin(userCodeOf(INI, { 'p.ts': source }), 'p.ts')).outcome()).toMatch(expected);
  });

  it('send no second copy of what arrived after the time-out', async () => {
    const source = `export const plugin = (srv) => new Promise((done) => {
      globalThis.finishPlugin = () => done(srv.mqttc.publish('out'));
    });`;
    const code = userCodeOf(INI, { 'p.mjs': source });
    const { outcome } = await openPlugin(code, 'p.mjs', { options: { timeout: '10ms' } });
    expect(await outcome({ time: 1 })).toMatch(/^unavailable: no answer/);
    const retry = outcome({ time: 1 });
    globalThis.finishPlugin();
    expect([await retry, code.actions.length]).toEqual(['delivered', 1]);
  });

  it('can be an installed package that exports a service definition', async () => {
    const code = userCodeOf(INI, {
      'node_modules/@acme/siren/package.json': '{"type":"module","exports":{"import":"./main.js"}}',
      'node_modules/@acme/siren/main.js': `import { defineService, Rejected, z } from 'mqttwarn-ts';
        export default defineService({ summary: '', example: '', options: z.object({ tone: z.string() }), address: z.unknown(),
          open: ({ options }) => ({ send() { throw new Rejected(options.tone); } }) });`,
    });
    const { outcome } = await openPlugin(code, '@acme/siren', { options: { tone: 'wail' } });
    expect(await outcome()).toBe('rejected: wail');
  });

  it('are told apart as absent or broken', async () => {
    const { userCode, configuration, messages } = userCodeOf(INI, { 'empty.mjs': 'export const a = 1;' });
    for (const name of ['absent', 'absent.js', 'fs', 'empty.mjs']) {
      expect(await userCode.loadPlugin(name, configuration.services[0])).toBeUndefined();
    }
    expect(messages()).toEqual([
      expect.stringMatching(/^mqttwarn.ini:1: error: cannot load empty.mjs: it is no plugin/),
    ]);
  });
});
