// What holds for every service. A new one is found by itself, and opened with its example against the test's servers.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseDuration } from '../../src/base/units.js';
import { ALIASES, readCatalog } from '../../src/service/catalog.js';
import { defaultPolicy, policySchema } from '../../src/service/policy.js';
import { describeService } from '../../src/setup/reference.js';
import { openExample, outcomeOf, replyWith } from '../support/example-service.js';
import { freePort } from '../support/processes.js';
import { asProvider } from '../support/providers.js';
import { type Answer, startRecorder } from '../support/recorder.js';
import { withResolveHook } from '../support/resolve-hook.js';
import { setUp } from '../support/setup.js';
import { startTcpServer } from '../support/tcp.js';

const catalog = readCatalog();
/** The second is one small file of escaping rules, which formats need before anything is opened. */
const LIGHT_IMPORTS = ['zod', 'influx/lib/src/grammar/escape.js'];
const CREDENTIAL = /^(?:pass|password|passphrase)$|(?:^|_)(?:token|secret|password|api_?key)$/;

describe.each([...catalog.values()])('$name', (entry) => {
  it('says in a sentence what it does, and describes all that it takes', async () => {
    const { summary, options, address } = await describeService(entry);
    expect(summary).toMatch(/^[A-Z].{10,120}\.$/);
    expect([...options, ...address.parts].filter(({ description }) => description === '')).toEqual([]);
    expect(address.description !== '' || address.parts.length > 0).toBe(true);
  });

  it('has options that a section can spell, and valid defaults', async () => {
    const definition = await entry.load();
    for (const name of Object.keys(definition.options.shape))
      expect(name).toMatch(/^(?!targets$|module$)[a-z][a-z\d_-]*$/);
    expect(defaultPolicy(definition).timeout).toBe(parseDuration(definition.defaults?.timeout ?? '10s'));
    expect(Object.keys(policySchema.shape)).toEqual(expect.arrayContaining(Object.keys(definition.defaults ?? {})));
  });

  it('has an example that passes the check', async () => {
    const { example, retired } = await describeService(entry);
    const { targets, messages } = await setUp(
      `[defaults]\nhttp_listen = 9100\n${example}\n[rule]\ntargets = ${entry.name}`,
    );
    expect(messages()).toEqual(retired ? [expect.stringContaining(retired)] : []);
    expect(targets.all.length).toBeGreaterThan(0);
  });

  it('masks its credentials', async () => {
    const { example, options } = await describeService(entry);
    const names = options.map(({ name }) => name).filter((name) => CREDENTIAL.test(name));
    const lines = example.split('\n').filter((line) => !names.some((name) => line.startsWith(`${name} `)));
    const { configuration } = await setUp([...lines, ...names.map((name) => `${name} = my-${name}`)].join('\n'));
    expect([...configuration.secrets]).toEqual(expect.arrayContaining(names.map((name) => `my-${name}`)));
  });

  it('judges any address and any option without throwing', async () => {
    const { address, options } = await entry.load();
    const words = fc.constantFrom('', '{', '{a}', 'a:b', 'http://', 'https://a/%', 'a@b', '/', 1, -1, null);
    const value = fc.oneof(words, fc.array(words, { maxLength: 5 }), fc.jsonValue({ maxDepth: 2 }));
    fc.assert(
      fc.property(value, (written) => {
        for (const schema of [address, ...Object.values(options.shape)]) {
          expect(schema.safeParse(written)).toHaveProperty('success');
        }
      }),
      { seed: 1883, numRuns: 60 },
    );
  });
});

/** These reach no server of their own: they use a file, a program, a page, the daemon's broker, or other services. */
const isLocal = ({ name, kind }) =>
  kind === 'local' || /^(sqlite.*|prometheus|rrdtool|sendmail|mqttpub|apprise_(single|multi))$/.test(name);
/** These do not speak HTTP. Their own tests have a server that takes a message, and one that refuses the login. */
const hasOwnProtocol = ({ name, kind }) =>
  kind === 'brokers' ||
  /^(asterisk|carbon|chromecast|dnsupdate|irccat|mysql.*|nntp|nsca|postgres|smtp|ssh|(sli)?xmpp|zabbix)$/.test(name);
/** The protocols of these have no reply, so they cannot tell what has accepted their connection. */
const HEARS_NOTHING = ['carbon', 'irccat'];
/** Nothing is known of the endpoints of these, so any 2xx and a redirect to a page count as success. */
const WEBHOOKS = ['http', 'webhook'];

const remote = [...catalog.values()].filter((entry) => !isLocal(entry));
const page = (status: number, title: string): Answer => ({
  status,
  headers: { 'content-type': 'text/html' },
  body: `<!doctype html><html><head><title>${title}</title></head><body>${'ok true '.repeat(20)}</body></html>`,
});

describe.each(remote)('$name', (entry) => {
  it('waits while nothing listens', async () => {
    const { send, probe } = await openExample(entry, await freePort());
    expect(outcomeOf(await send())).toMatch(/^unavailable: .*ECONNREFUSED/);
    expect(await probe()).not.toBe('ok');
  });
});

describe.each(remote.filter(({ name }) => !HEARS_NOTHING.includes(name)))('$name', (entry) => {
  it.each(['end', 'resetAndDestroy'] as const)('waits, with time to spare, when the server does %s', async (how) => {
    const { port } = await startTcpServer((socket) => socket.resume()[how]());
    expect(outcomeOf(await (await openExample(entry, port)).send())).toMatch(/^unavailable: (?!no answer)/);
  });

  it('gives up on a server that hangs, and leaves no connection behind', async () => {
    const { port, sockets } = await startTcpServer((socket) => socket.resume());
    const { send, session } = await openExample(entry, port, 50);
    expect(outcomeOf(await send())).toMatch(/^unavailable: .*no answer/);
    await session.close();
    await expect.poll(() => sockets.filter(({ destroyed }) => !destroyed).length).toBe(0);
  });

  it("waits when a proxy's page comes in place of the server", async () => {
    const reply = `HTTP/1.1 502 Bad Gateway\r\nConnection: close\r\n\r\n${page(502, 'Bad Gateway').body}`;
    const { port } = await startTcpServer((socket) => socket.resume().end(reply));
    expect(outcomeOf(await (await openExample(entry, port)).send())).toMatch(/^unavailable/);
  });
});

describe.each(remote.filter((entry) => !hasOwnProtocol(entry)))('$name', (entry) => {
  const isWebhook = WEBHOOKS.includes(entry.name);
  const answering = async (answer: Answer) => openExample(entry, (await startRecorder(() => answer)).port);

  it('delivers to a server that succeeds', async () => {
    const { port, requests } = await startRecorder((seen) => asProvider(entry.name)(seen) ?? replyWith(signs.at(-1)));
    const { send, signs } = await openExample(entry, port);
    expect(outcomeOf(await send())).toBe('delivered');
    expect(requests.length).toBeGreaterThan(0);
  });

  it('waits when the login is refused, and does not pass the check', async () => {
    const { send, probe } = await answering({ status: 401 });
    expect(outcomeOf(await send())).toMatch(/^unavailable: .*401/);
    expect(await probe()).not.toBe('ok');
  });

  it('waits as long as a rate limit asks', async () => {
    const error = await (await answering({ status: 429, headers: { 'retry-after': '90' } })).send();
    expect(outcomeOf(error)).toMatch(/^unavailable/);
    expect(error).toMatchObject({ retryAfter: 90_000 });
  });

  it('waits through the outages of a proxy', async () => {
    let answer: Answer;
    const { send } = await openExample(entry, (await startRecorder(() => answer)).port);
    for (const status of [503, 521, 530, ...(isWebhook ? [] : [403, 404, 500])]) {
      answer = page(status, 'Error');
      expect(outcomeOf(await send()), `status ${status}`).toMatch(/^unavailable/);
    }
  });

  it(`takes a login page and a redirect to it for ${isWebhook ? 'success' : 'no success'}`, async () => {
    let answer: Answer;
    const { port } = await startRecorder(({ path }) => (path === '/sign-in' ? page(200, 'Sign in') : answer));
    const { send, probe } = await openExample(entry, port);
    for (const status of [200, 302, 303, 307]) {
      answer = status === 200 ? page(200, 'Sign in') : { status, headers: { location: '/sign-in' } };
      expect(outcomeOf(await send()), `status ${status}`).toMatch(isWebhook ? 'delivered' : /^unavailable/);
      expect(await probe(), `status ${status}`).not.toBe('ok');
    }
  });
});

it('has a service behind every alias', () => {
  expect([...ALIASES.values()].filter((name) => !catalog.has(name))).toEqual([]);
});

it('loads no driver for services that are only listed or checked', () => {
  const hook = `(name, context, next) => {
    const isPackage = (url) => url?.includes('/node_modules/');
    const check = (found) => {
      if (isPackage(found.url) && !isPackage(context.parentURL) && !${JSON.stringify(LIGHT_IMPORTS)}.includes(name)) {
        process.getBuiltinModule('fs').writeSync(1, name + ' from ' + context.parentURL + '\\n');
      }
      return found;
    };
    const found = next(name, context);
    return found instanceof Promise ? found.then(check) : check(found);
  }`;
  const script = `
    const { readCatalog } = await import('${new URL('../../dist/src/service/catalog.js', import.meta.url)}');
    for (const entry of readCatalog().values()) await entry.load();`;
  expect(
    execFileSync(process.execPath, [...withResolveHook(hook), '--input-type=module', '-e', script], {
      encoding: 'utf8',
    }),
  ).toBe('');
});
