import { expect, it } from 'vitest';
import smtp from '../../../targets/mail/smtp.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, tempFolder } from '../../support/processes.js';
import { openService, sampleDelivery } from '../../support/service.js';
import { smtpRefusal, startSmtpServer } from '../../support/smtp.js';
import { keyPair } from '../../support/tcp.js';

function openSmtp(server: { address: string }, options = {}, address = ['one@example.org', 'two@example.net']) {
  return openService(smtp, {
    options: { server: server.address, sender: 'MQTTwarn <jpm@localhost>', ...options },
    address,
  });
}

it('sends one mail to all recipients, and keeps its connection', async () => {
  const server = await startSmtpServer();
  const family = openSmtp(server);
  await family.send({ payload: 'Rauch in der Küche\n.\nend', title: 'Feuer 🔥', time: 1_700_000_000_000 }, 'second');
  const [first, second] = server.mails;
  expect(first).toMatchObject({
    envelope: { from: 'jpm@localhost', to: ['one@example.org', 'two@example.net'] },
    from: { name: 'MQTTwarn', address: 'jpm@localhost' },
    subject: 'Feuer 🔥',
    text: 'Rauch in der Küche\n.\nend\n',
    date: '2023-11-14T22:13:20.000Z',
    header: {
      to: 'one@example.org, two@example.net',
      'x-mailer': 'mqttwarn',
      'content-type': 'text/plain; charset=utf-8',
    },
  });
  expect(first.header).not.toHaveProperty('x-priority');
  expect(second).toMatchObject({ subject: 'mqttwarn: test/topic', connection: first.connection });
  expect(second.messageId).not.toBe(first.messageId);
});

it('sets the name, copies and priority, and keeps the hidden copy and a forged header out', async () => {
  const server = await startSmtpServer();
  const options = {
    sender_name: 'Haus, "oben"',
    cc: 'c@example.org, d@example.org',
    bcc: ['e@example.org'],
    reply_to: 'f@example.org',
  };
  await openSmtp(server, options, ['one@example.org']).send({ title: 'Hi\r\nBcc: x@example.org', priority: 2 });
  const [mail] = server.mails;
  expect(mail.envelope.to).toEqual(['one@example.org', 'c@example.org', 'd@example.org', 'e@example.org']);
  expect(mail.from).toEqual({ name: 'Haus, "oben"', address: 'jpm@localhost' });
  expect(mail.subject).toBe('Hi Bcc: x@example.org');
  expect(mail.header).toMatchObject({ 'reply-to': 'f@example.org', 'x-priority': '1 (Highest)', importance: 'High' });
  expect(mail.header).not.toHaveProperty('bcc');
});

it('escapes data in an HTML mail', async () => {
  const server = await startSmtpServer();
  await openSmtp(server, { htmlmsg: true }).send({ payload: '{"who": "<i>"}', format: '<b>{who}</b>' });
  expect(server.mails[0].header['content-type']).toMatch(/^multipart\/alternative/);
  expect(server.mails[0].html?.trim()).toBe('<b>&lt;i&gt;</b>');
});

it('attaches a binary payload', async () => {
  const server = await startSmtpServer();
  const picture = Buffer.from([0xff, 0xd8, 0xff, 0xe0, 0, 10, 13, 46]);
  await openSmtp(server).send({ payload: picture, format: 'Someone is at the door' });
  const [{ text, attachments }] = server.mails;
  expect(text?.trim()).toBe('Someone is at the door');
  expect(attachments).toMatchObject([{ filename: 'image.jpg', mimeType: 'image/jpeg' }]);
  expect(Buffer.from(attachments[0].content)).toEqual(picture);
});

it('serves many targets at once over at most three connections', async () => {
  const server = await startSmtpServer({ maxClients: 3 });
  const section = openSmtp(server);
  await Promise.all(Array.from({ length: 12 }, (_, index) => section.at([`n${index}@example.org`]).send()));
  expect(new Set(server.mails.map(({ envelope }) => envelope.to[0])).size).toBe(12);
});

it('connects again after the server has closed an idle connection', async () => {
  const server = await startSmtpServer();
  const family = openSmtp(server);
  await family.send('first');
  for (const connection of server.server.connections) connection.send(421, 'Idle for too long');
  await expect.poll(() => server.server.connections.size).toBe(0);
  expect(await family.outcome('second')).toBe('delivered');
});

it('waits when the login is refused or missing', async () => {
  const server = await startSmtpServer({ authOptional: false });
  expect(await openSmtp(server).outcome()).toMatch(/^unavailable: .*530/);
  const wrong = openSmtp(server, { username: 'house', password: 'wrong' });
  expect(await wrong.outcome()).toMatch(/^unavailable: .*535/);
  await expect(wrong.probe()).rejects.toThrow();
  expect(await openSmtp(server, { username: 'house', password: 'secret' }).probe()).toBe(true);
  expect(server.mails).toEqual([]);
});

it('tells refusals for good from those for now, and goes on after them', async () => {
  const server = await startSmtpServer({
    size: 2000,
    onRcptTo: ({ address }, _, done) =>
      done(/^\d/.test(address) ? smtpRefusal(Number.parseInt(address, 10), 'No') : null),
  });
  const section = openSmtp(server);
  expect(await section.at(['550@example.org']).outcome()).toBe('rejected: 550@example.org: 550 No');
  expect(await section.at(['451@example.org']).outcome()).toMatch(/^unavailable/);
  expect(await section.outcome('x'.repeat(3000))).toMatch(/^rejected: .*size/);
  expect(await section.at(['one@example.org', '550@example.org']).outcome()).toMatch(
    /^rejected: delivered to all but 550@/,
  );
  expect(server.mails.map(({ envelope }) => envelope.to)).toEqual([['one@example.org']]);
});

it('tries again only for the recipient who was put off', async () => {
  let refusals = 2;
  const server = await startSmtpServer({
    onRcptTo: ({ address }, _, done) =>
      done(address.startsWith('two') && refusals-- > 0 ? smtpRefusal(450, 'Later') : null),
  });
  const { session, target } = openSmtp(server);
  const deliveries = [sampleDelivery('Smoke', target)];
  await expect(session.send(target, deliveries)).rejects.toThrow('all but two@example.net');
  await expect(session.send(target, deliveries)).rejects.toThrow('all but two@example.net');
  await session.send(target, deliveries);
  expect(server.mails.map(({ envelope }) => envelope.to)).toEqual([['one@example.org'], ['two@example.net']]);
  expect(server.mails[1].messageId).toBe(server.mails[0].messageId);
});

describeWith(OPENSSL, 'with TLS', () => {
  it.each([{ starttls: true }, { starttls: 'auto' }, { tls: true }])(
    'checks the certificate under %o',
    async (mode) => {
      const certificate = makeCertificate(tempFolder());
      const server = await startSmtpServer({ ...keyPair(certificate), secure: 'tls' in mode });
      const options = { ...mode, username: 'house', password: 'secret' };
      expect(await openSmtp(server, options).outcome()).toMatch(/^unavailable: .*self.signed/);
      await openSmtp(server, { ...options, ca_certs: certificate.cert }).send();
      expect(server.mails).toMatchObject([{ secure: true, user: 'house' }]);
    },
  );

  it('sends nothing in the clear when STARTTLS is asked for', async () => {
    const server = await startSmtpServer({ disabledCommands: ['STARTTLS'] });
    expect(await openSmtp(server, { starttls: true }).outcome()).toMatch(/^unavailable: .*STARTTLS/);
    expect(await openSmtp(server, { starttls: 'auto' }).outcome()).toBe('delivered');
  });
});

it.each([
  [550, '5.4.5 Daily user sending limit exceeded.', /^unavailable/],
  [554, '5.2.0 STOREDRV.Submission.Exception:SubmissionQuotaExceededException', /^unavailable/],
  [554, '5.7.1 Relay access denied', /^unavailable/],
  [552, '5.3.4 Message size exceeds fixed limit', /^rejected/],
])('reads the answer %i %s', async (code, text, expected) => {
  const server = await startSmtpServer({
    onData: (stream, _, done) => stream.resume().on('end', () => done(smtpRefusal(code, text))),
  });
  expect(await openSmtp(server).outcome()).toMatch(expected);
});

it('sends the text alone when the attachment is too large', async () => {
  const server = await startSmtpServer({ size: 5000 });
  await openSmtp(server).send({ payload: Buffer.alloc(9000, 0xff).fill(0, 0, 1), format: 'Motion' });
  expect(server.mails).toMatchObject([{ text: 'Motion\n', attachments: [] }]);
});
