import { expect, it } from 'vitest';
import { Unavailable } from '../../src/service/outcome.js';
import { Dialogue, parseHostAndPort } from '../../src/service/socket.js';
import { startTcpServer } from '../support/tcp.js';

const { signal } = new AbortController();
const host = '127.0.0.1';

it.each([
  ['mail', { host: 'mail', port: undefined }],
  ['mail.example.org:587', { host: 'mail.example.org', port: 587 }],
  ['[::1]:25', { host: '::1', port: 25 }],
  ['fe80::1', { host: 'fe80::1', port: undefined }],
  ['mail:0', undefined],
  ['mail:65536', undefined],
  ['smtp://mail', undefined],
  ['', undefined],
])('reads the server %j', (written, expected) => {
  expect(parseHostAndPort(written)).toEqual(expected);
});

it('reads lines and frames however they are cut, and what came before the end', async () => {
  const { port } = await startTcpServer((socket) => {
    socket.write(Buffer.from('grü').subarray(0, 3));
    socket.once('data', () => socket.end(Buffer.from('grün\r\n12345').subarray(3)));
  });
  await Dialogue.once({ host, port }, signal, async (dialogue) => {
    await dialogue.write('go on');
    expect(await dialogue.readLine()).toBe('grün');
    expect(`${await dialogue.read(4)}`).toBe('1234');
    await expect(dialogue.read(2)).rejects.toThrow(Unavailable);
    expect(dialogue.isOpen).toBe(false);
  });
});

it('hangs up when the signal aborts', async () => {
  const deadline = new AbortController();
  const { port, sockets } = await startTcpServer((socket) => socket.on('data', () => deadline.abort()));
  const dialogue = await Dialogue.open({ host, port }, deadline.signal);
  await expect(dialogue.write('hello').then(() => dialogue.readLine())).rejects.toThrow(Unavailable);
  await expect.poll(() => sockets[0].destroyed).toBe(true);
});

it('hangs up on a line without end', async () => {
  const { port } = await startTcpServer((socket) => socket.write(Buffer.alloc(5 * 2 ** 20, 'x')));
  await expect(Dialogue.once({ host, port }, signal, (dialogue) => dialogue.readLine())).rejects.toMatchObject({
    cause: { message: 'it sent more than any reply takes' },
  });
});

it('does not take a reset for the orderly end of a dialogue', async () => {
  const { port } = await startTcpServer((socket) => socket.on('data', () => socket.resetAndDestroy()));
  await expect(Dialogue.once({ host, port }, signal, (dialogue) => dialogue.finish('bye'))).rejects.toThrow(
    Unavailable,
  );
});
