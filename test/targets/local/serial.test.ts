import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import serial from '../../../targets/local/serial.js';
import { describeWith, type Folder, Process, tempFolder, until } from '../../support/processes.js';
import { openService } from '../../support/service.js';

async function plugIn(folder: Folder, name: string) {
  const [port, capture] = [folder.file(name), folder.write(`${name}.out`, '')];
  const device = new Process('socat', ['-u', `PTY,link=${port},rawer,ignoreeof`, `OPEN:${capture}`]);
  onTestFinished(async () => void (await device.stop()));
  await device.ready(() => fs.existsSync(port));
  return { port, received: () => fs.readFileSync(capture, 'latin1'), unplug: () => device.stop() };
}

async function listen() {
  const connections: { socket: net.Socket; hex: string }[] = [];
  const server = net.createServer((socket) => {
    const connection = { socket, hex: '' };
    connections.push(connection);
    socket.on('error', () => {}).on('data', (bytes) => (connection.hex += bytes.toString('hex')));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return {
    at: `127.0.0.1:${(server.address() as net.AddressInfo).port}`,
    connections,
    received: () => connections.map(({ hex }) => hex),
  };
}

describeWith({ socat: 'socat' }, 'serial ports', () => {
  it('writes text, hex and bytes to the port of each target', async () => {
    const folder = tempFolder();
    const [a, b] = [await plugIn(folder, 'a'), await plugIn(folder, 'b')];
    const target = openService(serial, {
      options: { append_newline: true },
      address: [folder.file('{topic}'), '115200'],
    });
    await target.send(
      { topic: 'a', payload: 'é' },
      { topic: 'b', payload: ':HEX:00 fF' },
      { topic: 'a', payload: Buffer.from([0xfe]) },
    );
    await expect.poll(() => [a.received(), b.received()]).toEqual(['\xc3\xa9\n\xfe\n', '\0\xff\n']);
    expect(`${execFileSync('stty', ['-F', a.port, 'speed'])}`).toBe('115200\n');
    expect(await target.outcome({ topic: 'c' })).toMatch(/^rejected: .*does not exist/);
    expect(await target.outcome({ topic: 'a', payload: ':HEX:f' })).toMatch(/^rejected: .*pairs/);
  });

  it('opens a port again after it was unplugged', async () => {
    const folder = tempFolder();
    const first = await plugIn(folder, 'tty');
    const target = openService(serial, { address: [first.port, 9600] });
    await target.send('one');
    await first.unplug();
    expect(await target.outcome('two')).toMatch(/^unavailable/);
    await expect(target.probe()).rejects.toThrow(/tty/);
    const second = await plugIn(folder, 'tty');
    await target.send('two');
    await expect.poll(second.received).toBe('two');
  });
});

it('keeps a socket, and connects again after the server closed it', async () => {
  const server = await listen();
  const target = openService(serial, { address: [`socket://${server.at}`, '9600'] });
  await target.send('a', ':HEX:ff');
  await expect.poll(server.received).toEqual(['61ff']);
  server.connections[0]?.socket.end();
  await until(() => server.connections[0]?.socket.closed);
  await target.send('b');
  await expect.poll(server.received).toEqual(['61ff', '62']);
});

it('sets the speed and escapes data as RFC 2217 says', async () => {
  const server = await listen();
  await openService(serial, { address: [`rfc2217://${server.at}`, 9600] }).send(':HEX:61ff');
  const settings = ['0100002580', '0208', '0301', '0401'].map((setting) => `fffa2c${setting}fff0`).join('');
  await expect.poll(server.received).toEqual([`fffb00fffd00fffb2c${settings}61ffff`]);
});
