import { describe, expect, it, vi } from 'vitest';
import { explain } from '../../src/trial/explain.js';
import { explanationLines } from '../../src/trial/print.js';
import { compile, type Extras } from '../support/rules.js';

const NOON = Date.parse('2025-01-06T12:00');

async function linesFor(ini: string, topic: string, payload: string | Buffer, extras?: Extras) {
  return explanationLines(await explain(await compile(ini, extras), { topic, payload, retain: true }, NOON));
}

describe('explain', () => {
  it('names the step that stopped each rule, and what each target gets', async () => {
    const ini = `
[cold]
topic = t/{room}
targets = out:a
when = payload < 0
[warm]
topic = t/+
targets = out:a, chat:me
format = {absent}
format.chat = one\\ntwo
stop = True
[t/#]
targets = out:b`;
    expect(await linesFor(ini, 't/hall', '21')).toEqual([
      '[cold] matches',
      "  stopped at when: payload < 0 is false (payload is '21')",
      '[warm] matches',
      '  warning: format cannot be filled: the message has no field absent',
      '  to out:a',
      '    title:    mqttwarn: t/hall',
      '    message:  21',
      '  to chat:me',
      '    title:    mqttwarn: t/hall',
      '    message:  one',
      '              two',
      '[t/#] matches',
      '  stopped at stop: [warm] took the message, and has stop = True',
    ]);
  });

  it('says what comes later, once for each rule, and runs no cron task', async () => {
    const task = vi.fn(() => null);
    const rules = [
      'for = 5m\nrepeat = 1s',
      'digest = 1h',
      'silent_for = 2d',
      'repeat = 1m\nduring = 22-7',
      'throttle = 1m',
    ];
    const ini = rules.map((lines, at) => `[r${at}]\ntopic = t\ntargets = out:a\nwhen = true\n${lines}\n`).join('');
    const lines = await linesFor(`${ini}[cron]\ntask = 1; now=true`, 't', 'x', { functions: { task } });
    expect(
      lines.filter((line) => line.includes('if no other message comes')).map((line) => line.split(',')[0]),
    ).toEqual(['[r0] after 5m', '[r1] after 1h', '[r3] after 10h', '[r2] after 2d']);
    expect(task).not.toHaveBeenCalled();
  });

  it('offers the nearest patterns', async () => {
    const ini = ['a/b/c', 'tele/+/SENSOR', 'tele/+/STATE', 'zigbee/#']
      .map((topic) => `[${topic}]\ntargets = out:a\n`)
      .join('');
    expect((await linesFor(ini, 'tele/plug/sensor', 'x')).slice(0, 2)).toEqual([
      'No rule matches tele/plug/sensor. The nearest are:',
      '  tele/+/SENSOR',
    ]);
    expect((await linesFor(ini, '/zigbee/lamp', 'x'))[1]).toBe('  zigbee/#');
  });

  it.each([
    ['{room: hall}', 'is not valid JSON'],
    ['{"a": 1,}', 'is not valid JSON'],
    [Buffer.from('\ufeff{"a": 1}', 'utf16le'), 'is UTF-16'],
    ['// note\n{"a": 1}', 'is not valid JSON'],
    [Buffer.from('{"a": "ü"}', 'latin1'), 'is not UTF-8'],
    ['{"a": 1}', '[t] matches'],
    ['plain', '[t] matches'],
  ])('says why %j has no fields, if it looks like JSON', async (payload, first) => {
    expect((await linesFor('[t]\ntargets = out:a', 't', payload))[0]).toContain(first);
  });

  it('knows what the daemon would ignore', async () => {
    expect(await linesFor('[defaults]\nskipretained = True\n[t]\ntargets = out:a', 't', 'x')).toEqual([
      'The message is ignored: it is retained, and skipretained is on.',
    ]);
  });

  it('leaves no state behind, and gives plain data for bytes too', async () => {
    const subject = await compile('[t]\ntargets = out:a, out:b\nthrottle = 1h\nstrategy = round_robin');
    const attempt = () => explain(subject, { topic: 't', payload: Buffer.from([255]) }, NOON);
    const first = await attempt();
    expect(first.rules[0].deliveries).toMatchObject([{ target: 'out:a', message: '(1 byte, not UTF-8)' }]);
    expect(JSON.parse(JSON.stringify(await attempt()))).toEqual(first);
  });
});
