import { describe, expect, it } from 'vitest';
import { setUp } from '../support/setup.js';

const LOG = "[config:log]\ntargets = {'info': ['info'], 'a:b': ['warn']}\n";
const PLUGIN = 'export function plugin() { return true; }';

const idsOf = ({ targets }: Awaited<ReturnType<typeof setUp>>) => targets.all.map(({ id }) => id);

describe('launching', () => {
  it('takes every service section when there is no launch', async () => {
    const setup = await setUp(`${LOG}[config:noop]`);
    expect([idsOf(setup), setup.messages()]).toEqual([['log:info', 'log:a:b', 'noop:default'], []]);
  });

  it('does not look at a section that launch leaves out', async () => {
    const setup = await setUp(`[defaults]\nlaunch = log\n${LOG}[config:gone]\n[config:file]\noverwrite = maybe`);
    expect([idsOf(setup), setup.messages()]).toEqual([['log:info', 'log:a:b'], []]);
  });

  it.each(['noop', "'noop'", 'noop ; for now', 'mqttwarn.services.noop'])('finds module = %s', async (module) => {
    expect(idsOf(await setUp(`[config:second]\nmodule = ${module}`))).toEqual(['second:default']);
  });

  it('knows aliases', async () => {
    const setup = await setUp("[config:http_urllib]\ntargets = {'a': ['get', 'http://example.org']}");
    expect(idsOf(setup)).toEqual(['http_urllib:a']);
  });

  it('gives a plugin any options, and masks those named like secrets', async () => {
    const ini = "[config:mine]\napi_token = abcdef\ncolour = purple\ntargets = {'a': {'password': 123456}}";
    const setup = await setUp(ini, { files: { 'services/mine.mjs': PLUGIN } });
    expect([idsOf(setup), setup.messages()]).toEqual([['mine:a'], []]);
    expect([...setup.configuration.secrets]).toEqual(['abcdef', '123456']);
  });

  it('lets a plugin have its own idea of timeout', async () => {
    const setup = await setUp('[config:mine]\nmodule = p.mjs\ntimeout = (3, 10)', { files: { 'p.mjs': PLUGIN } });
    expect([idsOf(setup), setup.diagnostics.hasErrors]).toEqual([['mine:default'], false]);
  });

  it('collects the secrets of addresses', async () => {
    const { configuration } = await setUp("[config:prowl]\ntargets = {'a': ['my-api-key', 'app']}");
    expect([...configuration.secrets]).toContain('my-api-key');
  });
});

describe('the options of every service', () => {
  const policyOf = async (ini: string, files = {}) => (await setUp(ini, { files })).targets.all[0]?.service.policy;
  const HTTP = "[config:http]\ntargets = {'a': ['get', 'http://example.org']}\n";

  it("come from the section, then the service's defaults", async () => {
    expect(await policyOf(`${HTTP}timeout = None\nrate_limit = 20/1m`)).toMatchObject({
      timeout: 60_000,
      rate_limit: { count: 20, period: 60_000 },
    });
    expect(await policyOf(`${HTTP}timeout = 2`)).toMatchObject({ timeout: 2000 });
  });

  it('leave a name to the service that has its own meaning for it', async () => {
    expect(await policyOf("[config:mythtv]\ntimeout = 99\ntargets = {'a': ['tv:6544']}")).toMatchObject({
      timeout: 10_000,
    });
  });

  it('find certificates beside the file', async () => {
    expect((await policyOf(`${HTTP}ca_certs = ca.pem`, { 'ca.pem': '' }))?.ca_certs).toMatch(/^\/.*\/ca\.pem$/);
  });
});

describe('one message with the line and the fix', () => {
  it.each([
    [
      '[defaults]\nlaunch = pushovr',
      /:2: error: there is no service or plugin named pushovr \(did you mean pushover\?\)/,
    ],
    ['[config:mine]\nmodule = gone.py\n[a]\ntargets = mine:x', /:2: error: .*named gone\.py/],
    ['[defaults]\nlaunch = file', /:2: warning: file is launched, but has no section/],
    [
      `[defaults]\nlaunch = noop\n${LOG}[config:noop]\n[a]\ntargets = log:info`,
      /:7: warning: .*not launched.*add log to launch/,
    ],
    [`${LOG}[a]\ntargets = log:inof`, /:4: warning: .*did you mean info\?/],
    [`${LOG}[a]\ntargets = log:other`, /:4: warning: .*it has info, a:b/],
    [`${LOG}[a]\ntargets = lgo:info`, /:4: warning: .*did you mean log\?/],
    ['[a]\ntargets = smtp:me', /:2: warning: .*no section \[config:smtp\].*mqttwarn services smtp/],
    [
      "[config:log]\ntargets = {\n 'a': ['info'],\n 'b': ['loud'],\n }",
      /:4: warning: .*log:b.*level must be one of.*for example/,
    ],
    ['[config:file]', /:1: warning: .*path is missing.*for example, targets =/],
    ["[config:log]\ntargets = ['info']", /:2: error: .*targets must be a dictionary/],
    [
      "[config:file]\noverwrite = maybe\ntargets = {'a': ['f']}\n[a]\ntargets = file:a",
      /:2: error: overwrite must be True/,
    ],
    ["[config:file]\nappend_newlines = True\ntargets = {'a': ['f']}", /:2: warning: .*did you mean append_newline\?/],
    ['[config:noop]\nmax_age = soon', /:2: error: max_age must be a duration/],
    ['[config:noop]\nca_certs = gone.pem', /:2: error: ca_certs cannot be read/],
  ])('for %j', async (ini, message) => {
    expect((await setUp(ini)).messages()).toEqual([expect.stringMatching(message)]);
  });

  it('for a broken plugin', async () => {
    const { messages } = await setUp('[config:a]\nmodule = p.mjs', { files: { 'p.mjs': 'export function (' } });
    expect(messages()).toEqual([expect.stringContaining('cannot load p.mjs')]);
  });
});

it('finds targets by service, and by service and name', async () => {
  const { targets } = await setUp(LOG);
  expect(targets.find('log')).toEqual(targets.all);
  expect(targets.find('log : a:b')).toMatchObject([{ name: 'a:b', address: { level: 'warn' } }]);
});

it('applies timezone unless there are errors, and goes back when it is removed', async () => {
  const offset = () => new Date(0).getTimezoneOffset();
  const before = offset();
  await setUp('[defaults]\ntimezone = Asia/Kathmandu\nqos = 9');
  expect(offset()).toBe(before);
  await setUp('[defaults]\ntimezone = Asia/Kathmandu');
  expect(offset()).toBe(-330);
  await setUp('');
  expect(offset()).toBe(before);
});
