// What holds for every service. Nothing here opens one, since its example names a host that is not ours.
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { parseDuration } from '../../src/base/units.js';
import { ALIASES, readCatalog } from '../../src/service/catalog.js';
import { defaultPolicy, policySchema } from '../../src/service/policy.js';
import { describeService } from '../../src/setup/reference.js';
import { setUp } from '../support/setup.js';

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
    const { targets, messages } = await setUp(`${example}\n[rule]\ntargets = ${entry.name}`);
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

it('has a service behind every alias', () => {
  expect([...ALIASES.values()].filter((name) => !catalog.has(name))).toEqual([]);
});

it('loads no driver for services that are only listed or checked', () => {
  const hook = `import { writeSync } from 'node:fs';
    export async function resolve(name, context, next) {
      const found = await next(name, context);
      const isPackage = (url) => url?.includes('/node_modules/');
      if (isPackage(found.url) && !isPackage(context.parentURL) && !${JSON.stringify(LIGHT_IMPORTS)}.includes(name)) {
        writeSync(1, name + ' from ' + context.parentURL + '\\n');
      }
      return found;
    }`;
  const script = `import { register } from 'node:module';
    register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
    const { readCatalog } = await import('${new URL('../../dist/src/service/catalog.js', import.meta.url)}');
    for (const entry of readCatalog().values()) await entry.load();`;
  expect(execFileSync(process.execPath, ['--input-type=module', '-e', script], { encoding: 'utf8' })).toBe('');
});
