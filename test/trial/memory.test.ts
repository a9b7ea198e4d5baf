import { describe, expect, it } from 'vitest';
import { Trial } from '../../src/trial/explain.js';
import { explanationLines } from '../../src/trial/print.js';
import { mqttwarn } from '../support/daemon.js';
import { tempFolder } from '../support/processes.js';
import { compile } from '../support/rules.js';

const DOOR = "[door]\ntargets = out:a\nwhen = payload == 'open'\n  and last('alarm') == 'armed'\nresolved = fine";

/** Each message is `topic payload`, and the last is the one that is tried. */
async function linesFor(ini: string, ...messages: string[]): Promise<string[]> {
  const samples = messages.map((each) => ({ topic: each.split(' ')[0], payload: each.split(' ')[1] }));
  const trial = new Trial(await compile(ini), samples[samples.length - 1], Date.parse('2025-01-06T12:00:20'));
  await trial.prepare(samples.slice(0, -1));
  await trial.publish();
  return explanationLines(await trial.explain()).filter((line) => !line.includes('title:'));
}

describe('a trial of a rule that remembers', () => {
  it('says what last() gave, also when the rule fires', async () => {
    expect(await linesFor(DOOR, 'alarm armed', 'door open')).toEqual([
      '[door] matches',
      "  last('alarm') is 'armed'",
      '  to out:a (firing)',
      '    message:  open',
    ]);
  });

  it('points out a topic that is unknown, and a given message that no rule gets', async () => {
    expect(await linesFor(DOOR, 'alram armed', 'door open')).toEqual([
      'No rule gets the given message on alram.',
      '[door] matches',
      "  last('alarm') is unknown",
      expect.stringContaining("stopped at when: payload == 'open' and last('alarm') == 'armed' is unknown"),
      expect.stringContaining('--given'),
    ]);
  });

  it('says why a message on the other topic fires no alert', async () => {
    expect(await linesFor(DOOR, 'door open', 'alarm off')).toEqual([
      '[door] keeps the message for last() and age()',
      '[door] is evaluated again',
      "  last('alarm') is 'off'",
      expect.stringMatching(/stopped at when: .* is false/),
    ]);
  });

  it.each([
    ['5', ['  to out:a', '    message:  3.0']],
    ['1', [expect.stringContaining('stopped at when: payload > 2 is false')]],
  ])('shows what becomes of a window with %s when it closes', async (payload, lines) => {
    const ini = '[t]\ntargets = out:a\nwindow = 1m\nwhen = payload > 2\nformat = {payload:.1f}';
    expect((await linesFor(ini, 't 1', `t ${payload}`)).slice(2)).toEqual([
      '[t] after 40s, if no other message comes',
      ...lines,
    ]);
  });
});

describe('the commands', () => {
  const files = {
    'mqttwarn.ini': `[defaults]\nfunctions = udf.mjs\n[config:log]\ntargets = {'a': ['info']}
[t]\ntargets = log:a\nset.before = previous(payload)\nformat = count()`,
    'udf.mjs':
      "export const count = (data, srv) => srv.mqttc.publish('out', data.payload) ?? (srv.state.n = (srv.state.n ?? 0) + 1);",
    't.yaml': `tests:
  - { name: a, steps: [{ publish: t, payload: x, restart: 0 }, { publish: t, payload: y, expect: [1, 2] }] }
  - { name: b, steps: [{ publish: t, payload: x, expect: 1 }, { publish: t, payload: y, expect: 9 }] }`,
  };

  it('try feeds in --given, and shows nothing that it causes', async () => {
    const { stdout } = await mqttwarn(tempFolder(files), [
      'try',
      '--json',
      't',
      'c',
      '--given',
      't=a',
      '--given',
      't=b=1',
    ]);
    expect(JSON.parse(stdout)).toMatchObject({
      rules: [{ recalled: [{ source: 'previous(payload)', value: "'b=1'" }], deliveries: [{ message: '3' }] }],
      published: [{ topic: 'out', payload: 'c' }],
    });
  });

  it.each([
    ['t', 'needs a topic and a payload'],
    ['t/#=1', 'wildcard'],
  ])('try refuses --given %s', async (given, error) => {
    const result = await mqttwarn(tempFolder(files), ['try', 't', '1', '--given', given]);
    expect(result).toMatchObject({ status: 2, stderr: expect.stringContaining(error) });
  });

  it('test begins srv.state afresh, keeps it at a restart, and notes what was recalled', async () => {
    const { stdout } = await mqttwarn(tempFolder(files), ['test', 't.yaml']);
    expect(stdout).toMatch(/ok +a\n +FAIL +b.*message: "2"\n +note: \[t\] previous\(payload\) is 'x'/s);
  });
});
