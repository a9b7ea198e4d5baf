import { describe, expect, it } from 'vitest';
import { dataOf, functionsOf } from '../support/user-code.js';

/** Each `yes…` function uses `srv.state`, and each `no…` function does not. */
const FILES: Record<string, Record<string, string>> = {
  JavaScript: {
    'udf.mjs': `
export const yesPlain = (data, srv) => \`it's \${srv.state.n} o'clock\`;
export const yesRenamed = (data, s) => s?.state;
export const yesIndexed = (data, srv) => srv['state'];
export const yesParameter = ({ topic }, { logging: { info }, state }) => state;
export async function yesDestructured(data, context) {
  const { mqttc, state: kept } = context;
  return kept;
}
function bump(first, { state }) { return state; }
export const yesHelper = (data, s) => bump(String(data), s);
const logged = (inner) => (...given) => inner(...given);
export const yesWrapped = logged((data, srv) => srv.state);
const hidden = (data, srv) => srv.state;
export { hidden as yesExportedAs };
export const noData = (data, srv) => data.state + data['state'] + data.yesPlain + srv.statement;
export const noParameter = ({ state }, srv) => state;
export function noDestructured(data, srv) {
  // Not srv.state.
  const { state } = data;
  const { mqttc } = srv;
  return bump(srv, data);
}`,
  },
  'JavaScript with imports': {
    'udf.ts': `
import type { Srv } from 'mqttwarn-ts';
import { count as counted, show } from './helpers.js';
import * as helpers from './helpers.js';
export const yesAlias = (data: object, srv: Srv<{ n: number }>): number => counted(srv);
export const yesNamespace = (data: Record<string, unknown>, s: Srv) => helpers.deep(s);
export const noHelper = (data: object, srv: Srv) => show(data);`,
    'helpers.js': `
export const count = c => c.state.n;
export function deep(x) { return count(x); }
export const show = (data) => data.state;`,
  },
  CommonJS: {
    'udf.cjs':
      'module.exports = {\n  yes(data, srv) { return srv.state; },\n  no(data, srv) { return data.state; },\n};',
  },
  Python: {
    'udf.py': `
import functools, helpers
def yes_plain(data, srv=None): return srv.state
def yes_renamed(data, s): return getattr(s, "state")
def yes_helper(data, s): return helpers.count(data, context=s)
def logged(inner): return lambda *given: inner(*given)
@logged
def yes_wrapped(data, srv): return srv.state
yes_lambda = lambda data, s: s.state
yes_partial = functools.partial(yes_plain)
def no_data(data, srv):
    "Not srv.state."
    lamp = helpers.Lamp()
    return data["state"], lamp.state, helpers.count(srv, lamp)`,
    'helpers.py': 'class Lamp: state = 1\ndef count(data, context): return context.state',
  },
};

describe('the use of srv.state', () => {
  it.each(Object.keys(FILES))('is found in %s', async (language) => {
    const { functions } = await functionsOf(FILES[language]);
    const names = functions.names.filter((name) => /^(?:yes|no)/.test(name));
    expect(names.length).toBeGreaterThan(1);
    expect(names.filter((name) => functions.usesState?.('text', name))).toEqual(
      names.filter((name) => name.startsWith('yes')),
    );
  });

  it.each([
    ['udf.mjs', "export const f = (data, srv) => srv['sta' + 'te'];"],
    ['udf.py', "def f(data, srv): return getattr(srv, 'sta' + 'te')"],
  ])('fails in %s where it is not found, and says what to write', async (file, source) => {
    const { functions } = await functionsOf({ [file]: source });
    expect(functions.usesState?.('text', 'f')).toBe(false);
    await expect(async () => functions.call('text', 'f', dataOf(), 'rule')).rejects.toThrow(
      /write srv.state in the function itself.*udf\.\w+:1/,
    );
  });
});
