import dgram from 'node:dgram';
import { once } from 'node:events';
import fs from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import syslog from '../../../targets/local/syslog.js';
import { describeWith, Process, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';

const withoutTime = (line: string) => line.replace(/\w{3} [ \d]\d \d\d:\d\d:\d\d /, '');

async function listen(address: unknown) {
  const socket = tempFolder().file('log');
  const server = new Process('socat', ['-u', `UNIX-RECV:${socket}`, '-']);
  onTestFinished(async () => void (await server.stop()));
  await server.ready(() => fs.existsSync(socket));
  const lines = () => server.output.split(/(?=<\d+>\w{3} )/).map(withoutTime);
  return { ...openService(syslog, { options: { socket }, address }), lines };
}

describeWith({ socat: 'socat', logger: 'bsdutils' }, 'syslog', () => {
  it('takes the level from priority or severity, and the tag from the title', async () => {
    const target = await listen(['auth', 'pid']);
    expect(await target.probe()).toBe(true);
    await target.send(
      'plain',
      '-two\nlines',
      { priority: -9 },
      { priority: 9, title: 'Disk: full' },
      { severity: 'warning' },
      'last',
    );
    await expect
      .poll(target.lines)
      .toEqual(
        [
          '<37>mqttwarn: plain',
          '<37>mqttwarn: -two lines',
          '<39>mqttwarn: hello',
          '<32>Disk_full: hello',
          '<36>mqttwarn: hello',
          '<37>mqttwarn: last',
        ].map((line) => line.replace(':', `[${process.pid}]:`)),
      );
  });

  it("takes a target's level, and cuts a long message", async () => {
    const target = await listen(['LPR', 'warn', 'perror']);
    await target.send('x'.repeat(20_000));
    await target.at(['kernel', 'debug']).send({ priority: 2 });
    await expect.poll(target.lines).toEqual([`<52>mqttwarn: ${'x'.repeat(7897)}…`, '<11>mqttwarn: hello']);
    expect(target.log.lines).toHaveLength(1);
  });

  it('waits while there is no socket', async () => {
    const target = openService(syslog, { options: { socket: tempFolder().file('absent') }, address: [] });
    expect(await target.outcome()).toMatch(/^unavailable: .*absent/);
    await expect(target.probe()).rejects.toThrow(/absent/);
  });

  it('sends to a server over UDP', async () => {
    const server = dgram.createSocket('udp4').bind(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');
    const arrival = once(server, 'message');
    await openService(syslog, {
      options: { host: '127.0.0.1', port: server.address().port, tag: 'home' },
      address: ['local7'],
    }).send();
    expect(withoutTime(`${(await arrival)[0]}`)).toMatch(/^<189>\S+ home: hello$/);
  });
});
