import fs from 'node:fs';
import { expect, it } from 'vitest';
import sendmail from '../../../targets/mail/sendmail.js';
import { describeWith, freePort, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { parseMail, smtpRefusal, startSmtpServer } from '../../support/smtp.js';

function script(body: string) {
  const folder = tempFolder({ sendmail: `#!/bin/sh\ncd "$(dirname "$0")"\n${body}\n` });
  fs.chmodSync(folder.file('sendmail'), 0o755);
  return { folder, path: folder.file('sendmail') };
}

it('hands over local names as recipients, and the mail with Unix line ends', async () => {
  const { folder, path } = script('echo "$@" > args; cat > mail');
  await openService(sendmail, { options: { path }, address: ['root', '-oops@example.org'] }).send('one\n.\ntwo');
  expect(folder.read('args')).toBe('-i -f mqttwarn -- root -oops@example.org\n');
  expect(folder.read('mail')).not.toContain('\r');
  expect(await parseMail(folder.read('mail'))).toMatchObject({ text: 'one\n.\ntwo\n', header: { from: '<mqttwarn>' } });
});

it('waits while the program is missing or hangs', async () => {
  const { folder, path } = script('sleep 60');
  const outcome = (options: Record<string, unknown>) => openService(sendmail, { options, address: ['root'] }).outcome();
  expect(await outcome({ path: folder.file('absent') })).toMatch(/^unavailable: cannot start/);
  expect(await outcome({ path, timeout: '200ms' })).toMatch(/^unavailable/);
});

describeWith({ msmtp: 'msmtp' }, 'through msmtp', () => {
  function openThrough(port: number, address: string[]) {
    const { path } = script(`exec msmtp --host=127.0.0.1 --port=${port} "$@"`);
    return openService(sendmail, {
      options: { path, sender: 'House <house@example.org>', bcc: 'log@example.org' },
      address,
    });
  }

  it('delivers', async () => {
    const server = await startSmtpServer();
    await openThrough(server.port, ['one@example.org']).send({ payload: 'Küche', title: 'Smoke' });
    const envelope = { from: 'house@example.org', to: ['one@example.org', 'log@example.org'] };
    expect(server.mails).toMatchObject([{ envelope, subject: 'Smoke', text: 'Küche\n' }]);
  });

  it('reads the exit status', async () => {
    const server = await startSmtpServer({ onRcptTo: (_, __, done) => done(smtpRefusal(550, 'Unknown')) });
    expect(await openThrough(server.port, ['one@example.org']).outcome()).toMatch(/^rejected: .*550 Unknown/);
    expect(await openThrough(await freePort(), ['one@example.org']).outcome()).toMatch(/^unavailable/);
  });
});
