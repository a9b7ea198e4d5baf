import { describe, expect, it } from 'vitest';
import execute from '../../../targets/local/execute.js';
import osxsay from '../../../targets/local/osxsay.js';
import pipe from '../../../targets/local/pipe.js';
import { recordingProgram } from '../../support/recording-program.js';
import { openService } from '../../support/service.js';

const AWKWARD = 'two  words; $(echo a) `echo b` $& "q" \'r\' *';

describe('execute', () => {
  it('puts the message into each argument that has the marker', async () => {
    const { program, args } = recordingProgram();
    await openService(execute, { options: { text_replace: '%' }, address: [program, '%', 'x=%%', 5] }).send(AWKWARD);
    expect(args()).toEqual([AWKWARD, `x=${AWKWARD}${AWKWARD}`, '5']);
  });

  it.each([
    '[TEXT]',
    '"[TEXT]"',
    "'[TEXT]'",
    `"" '' [TEXT]`,
    '"$(printf %s "[TEXT]")"',
    'the time [TEXT]',
    '$((1 + 1)) [TEXT]',
  ])('keeps %s in a script from being code', async (words) => {
    const { program, args } = recordingProgram();
    await openService(execute, { address: ['sh', '-c', `${program} ${words}`] }).send(AWKWARD);
    expect(args().at(-1)).toBe(AWKWARD);
  });

  it('takes no line of a here-document for a command', async () => {
    const { program, input } = recordingProgram();
    await openService(execute, { address: ['sh', '-c', `${program} <<END\n[TEXT]\nEND`] }).send('a; b');
    expect(String(input())).toContain('a; b');
  });

  it('lets a message be an option only where that is allowed', async () => {
    const { program } = recordingProgram();
    const outcome = (address: string[], message: string, options = {}) =>
      openService(execute, { options, address: [program, ...address] }).outcome(message);
    expect(await outcome(['[TEXT]'], '--help')).toMatch(/^rejected: .*as an option/);
    expect(await outcome(['[TEXT]'], '-3.5')).toBe('delivered');
    expect(await outcome(['--', '[TEXT]'], '--help')).toBe('delivered');
    expect(await outcome(['[TEXT]'], '--help', { allow_options: true })).toBe('delivered');
  });

  it('does not let a message name the program', async () => {
    expect(await openService(execute, { address: ['[TEXT]'] }).outcome('true')).toMatch(/^rejected: .*program's name/);
  });

  it('logs what the program prints', async () => {
    const target = openService(execute, { address: ['echo', '[TEXT]'] });
    await target.send({ payload: Buffer.from('21\xb0C', 'latin1') });
    expect(target.log.lines).toEqual(['info mqttwarn.services.service: echo: 21°C']);
  });
});

describe('pipe', () => {
  it('writes text or bytes to standard input, with one final newline', async () => {
    const { program, input } = recordingProgram();
    await openService(pipe, { address: [program] }).send('é', 'b\n', { payload: Buffer.from([0xff]) });
    expect(input().toString('hex')).toBe('c3a90a620aff0a');
  });
});

describe.each([
  ['execute', execute],
  ['pipe', pipe],
])('outcomes of %s', (_, service) => {
  it('rejects a failure and a hang', async () => {
    expect(await openService(service, { address: ['sh', '-c', 'echo no; exit 3'] }).outcome()).toMatch(
      /^rejected: .*status 3: no/,
    );
    expect(await openService(service, { options: { timeout: '50ms' }, address: ['sleep', 60] }).outcome()).toMatch(
      /^rejected: .*killed/,
    );
  });

  it('waits for a program that is not installed', async () => {
    const target = openService(service, { address: ['not-installed-here'] });
    expect(await target.outcome()).toMatch(/^unavailable: cannot start/);
    await expect(target.probe()).rejects.toThrow(/not installed/);
    expect(await target.at(['true']).probe()).toBe(true);
  });
});

describe('osxsay', () => {
  it('hands voice and text to say', async () => {
    const { program, args, input } = recordingProgram();
    await openService(osxsay, { options: { program }, address: ['Alex'] }).send('Café is open');
    expect([args(), `${input()}`]).toEqual([['-f', '-', '--voice=Alex'], 'Café is open']);
  });
});
