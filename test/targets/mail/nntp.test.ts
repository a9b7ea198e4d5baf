import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { expect, it } from 'vitest';
import nntp from '../../../targets/mail/nntp.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { parseMail } from '../../support/smtp.js';
import { keyPair, onLines, startTcpServer } from '../../support/tcp.js';

const REPLIES: Record<string, string> = {
  'AUTHINFO USER jane': '381 Password?',
  'AUTHINFO PASS secret': '281 Welcome',
  STARTTLS: '382 Go on',
  POST: '340 Go on',
  QUIT: '205 Bye',
};

/** Follows RFC 3977, 4642 and 4643. */
async function startNewsServer(keys?: object, implicitTls = false) {
  const [commands, articles]: string[][] = [[], []];
  const serve = (socket: Socket) => {
    let article: string | undefined;
    const lines = onLines(socket, (line) => {
      if (article === undefined) {
        commands.push(line);
        socket.write(`${REPLIES[line] ?? '481 Refused'}\r\n`);
        if (line === 'POST') article = '';
        if (line !== 'STARTTLS') return;
        lines.close();
        serve(new TLSSocket(socket, { ...keys, isServer: true }));
      } else if (line === '.') {
        const known = article.includes('Newsgroups: jp.aa\n');
        if (known) articles.push(article);
        socket.write(known ? '240 Posted\r\n' : '441 No such group\r\n');
        article = undefined;
      } else article += `${line.replace(/^\./, '')}\n`;
    });
    return socket;
  };
  const { port } = await startTcpServer(
    (socket) => serve(socket).write('200 Ready\r\n'),
    implicitTls ? keys : undefined,
  );
  const open = (options = {}) =>
    openService(nntp, {
      options: { server: '127.0.0.1', port, ...options },
      address: ['Me and I <jj@example.com>', 'jp.aa'],
    });
  return { commands, articles, open };
}

it('logs in once, posts articles whose dots survive, and takes leave', async () => {
  const server = await startNewsServer();
  const group = server.open({ username: 'jane', password: 'secret' });
  await group.send({ payload: 'one\n.\n..two', title: 'Grüße\nControl: cancel' }, 'second');
  await group.session.close();
  expect(server.commands).toEqual(['AUTHINFO USER jane', 'AUTHINFO PASS secret', 'POST', 'POST', 'QUIT']);
  expect(await parseMail(server.articles[0])).toMatchObject({
    subject: 'Grüße Control: cancel',
    text: 'one\n.\n..two\n',
    header: { from: 'Me and I <jj@example.com>', 'user-agent': 'mqttwarn', date: expect.any(String) },
  });
});

it('rejects what the server will not post, and waits when the login is refused', async () => {
  const server = await startNewsServer();
  expect(await server.open().at(['a@example.org', 'absent']).outcome()).toMatch(/^rejected: .*441 No such group/);
  expect(await server.open({ username: 'jane', password: 'wrong' }).outcome()).toMatch(/^unavailable: .*481/);
});

describeWith(OPENSSL, 'with TLS', () => {
  it.each(['tls', 'starttls'])('checks the certificate under %s', async (mode) => {
    const certificate = makeCertificate(tempFolder());
    const server = await startNewsServer(keyPair(certificate), mode === 'tls');
    expect(await server.open({ [mode]: true }).outcome()).toMatch(/^unavailable: .*self.signed/);
    await server.open({ [mode]: true, ca_certs: certificate.cert }).send();
    expect(server.articles).toHaveLength(1);
  });
});
