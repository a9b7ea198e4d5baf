import { once } from 'node:events';
import { expect, it, onTestFinished } from 'vitest';
import { type ServerOptions, type WebSocket, WebSocketServer } from 'ws';
import websocket from '../../../targets/brokers/websocket.js';
import { openService } from '../../support/service.js';

async function startServer(options: ServerOptions = {}, onMessage = (_: WebSocket) => {}) {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0, ...options });
  const connections: { url?: string; frames: (string | Buffer)[] }[] = [];
  server.on('connection', (socket, { url }) => {
    const frames: (string | Buffer)[] = [];
    connections.push({ url, frames });
    socket.on('error', () => {});
    socket.on('message', (data: Buffer, isBinary) => {
      frames.push(isBinary ? data : `${data}`);
      onMessage(socket);
    });
  });
  await once(server, 'listening');
  onTestFinished(() => server.close());
  const open = (path = '/ws', given = {}) =>
    openService(websocket, { options: given, address: [`ws://127.0.0.1:${server.address().port}${path}`] });
  return { connections, open };
}

it('has text and bytes at the server when the send ends, over one connection', async () => {
  const { connections, open } = await startServer();
  await open().send('Küche', { payload: Buffer.from([0xff, 0]) });
  expect(connections).toEqual([{ url: '/ws', frames: ['Küche', Buffer.from([0xff, 0])] }]);
});

it('escapes data in the address', async () => {
  const { connections, open } = await startServer();
  await open('/{room}?from={topic}').send('{"room": "a b?c"}');
  expect(connections[0].url).toBe('/a%20b%3Fc?from=test%2Ftopic');
});

it('serves a server that closes after each message', async () => {
  const { connections, open } = await startServer({ autoPong: false }, (socket) => socket.close());
  await open().send('one', 'two');
  expect(connections.map(({ frames }) => frames)).toEqual([['one'], ['two']]);
});

it('does not count a message as delivered when the connection breaks', async () => {
  const { open } = await startServer({ autoPong: false }, (socket) => socket.terminate());
  expect(await open().outcome()).toMatch(/^unavailable: .*1006/);
});

it('rejects what is too large, and waits when the login is refused', async () => {
  const { open } = await startServer({
    maxPayload: 10,
    verifyClient: ({ req }) => req.headers.authorization === 'key',
  });
  expect(await open().outcome()).toMatch(/^unavailable: .*401/);
  const allowed = open('/', { headers: { Authorization: 'key' } });
  expect(await allowed.outcome('x'.repeat(11))).toMatch(/^rejected: .*1009/);
  expect(await allowed.outcome('short')).toBe('delivered');
});
