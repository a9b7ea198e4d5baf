import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { fillCommand, shellCommand } from '../../../targets/devices/shared/shell-command.js';

const shellText = fc.string({ unit: fc.constantFrom(...`'"\\$\`;&|<>(){}[]*?~#!%=, \n\tsa-ü`) });

it.each([
  ['<%s>', "'<'%s'>'"],
  ['<%s>', '"<%s>"'],
  ['<%s>', "'<%s>'"],
  ['<\'"%s%>', '"<\'\\"%s%%>"'],
  ['<\\%s>', "'<\\%s>'"],
  ['<%s>', "'<'$UNSET%s'>'"],
])('hands any text to the program as %j when the command has %s', (expected, word) => {
  const command = shellCommand.parse(`printf %%s ${word}`);
  const property = fc.property(fc.array(shellText, { minLength: 20, maxLength: 20 }), (values) => {
    const script = values.map((value) => fillCommand(command, [value])).join('\n');
    const printed = execFileSync('/bin/sh', ['-c', script], { env: {}, encoding: 'utf8' });
    expect(printed).toBe(values.map((value) => expected.replace('%s', () => value)).join(''));
  });
  fc.assert(property, { seed: 1, numRuns: 10 });
});

it.each([
  'echo `echo %s`',
  'echo "$(echo %s)"',
  'echo $((%s))',
  'echo $%s',
  'echo \\%s',
  'echo # %s',
  'cat <<E\n%s\nE',
  'sudo sh -c "echo %s"',
  "su pi -c 'echo %s'",
  'eval %s',
])('refuses %j, where quotes would not hold', (command) => {
  expect(shellCommand.safeParse(command).error?.message).toContain('cannot quote');
});

it('leaves alone plain words, and a command that only looks risky', () => {
  expect(fillCommand(shellCommand.parse('date +%H; grep -c %s__%s `ls`'), ['a', 'b c'])).toBe(
    "date +%H; grep -c a__'b c' `ls`",
  );
  expect(fillCommand(shellCommand.parse(`sh -c 'echo "$1"' - %s`), [''])).toBe(`sh -c 'echo "$1"' - ''`);
});
