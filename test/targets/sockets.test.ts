// What every service that speaks its own protocol over TCP must do when its server is not there for it.
import { describe, expect, it } from 'vitest';
import { readCatalog } from '../../src/service/catalog.js';
import { freePort } from '../support/processes.js';
import { openService } from '../support/service.js';
import { startTcpServer } from '../support/tcp.js';

const host = '127.0.0.1';
const task = [{ task: 'app.note' }];

/** The options and address for a server on a port. */
const SETUPS: Record<string, (port: number) => [Record<string, unknown>, unknown]> = {
  amqp: (port) => [{ uri: `amqp://${host}:${port}` }, ['', 'queue']],
  asterisk: (port) => [{ host, port, username: 'u', password: 'p', extension: 1, context: 'c' }, ['PJSIP/', 1]],
  'celery on AMQP': (port) => [{ broker_url: `amqp://${host}:${port}` }, task],
  'celery on Redis': (port) => [{ broker_url: `redis://${host}:${port}` }, task],
  chromecast: (port) => [{}, [`${host}:${port}`]],
  dnsupdate: (port) => [
    { dns_nameserver: `${host}:${port}`, dns_keyname: 'k', dns_keyblob: 'AAAA' },
    ['z', 'n', 1, 'TXT'],
  ],
  nats: (port) => [{ url: `nats://${host}:${port}` }, ['subject']],
  nntp: (port) => [{ server: host, port }, ['a@example.org', 'group']],
  nsca: (port) => [{ nsca_host: host, nsca_port: port }, ['host', 'service']],
  redispub: (port) => [{ host, port }, ['channel']],
  smtp: (port) => [{ server: `${host}:${port}`, sender: 'a@example.org' }, ['b@example.org']],
  ssh: (port) => [{ host, port, user: 'u', pass: 'p' }, ['true']],
  websocket: (port) => [{}, [`ws://${host}:${port}`]],
  xmpp: (port) => [{ server: `${host}:${port}`, sender: 'a@localhost', password: 'p' }, ['b@localhost']],
  zabbix: (port) => [{}, [host, port]],
};

describe.each(Object.entries(SETUPS))('%s', (title, setup) => {
  async function outcomeAt(port: number, timeout = '20s') {
    const [options, address] = setup(port);
    const definition = await readCatalog().get(title.split(' ')[0])?.load();
    return openService(definition, { options: { ...options, timeout }, address }).outcome({
      added: { client: 'c', key: 'k' },
    });
  }

  it('waits while nothing listens', async () => {
    expect(await outcomeAt(await freePort())).toMatch(/^unavailable: .*ECONNREFUSED/);
  });

  it.each(['end', 'resetAndDestroy'] as const)(
    'waits, without using up its time, when the server does %s',
    async (how) => {
      const { port } = await startTcpServer((socket) => socket.resume()[how]());
      expect(await outcomeAt(port)).toMatch(/^unavailable: (?!no answer)/);
    },
  );

  it('gives up on a silent server, and leaves no connection behind', async () => {
    const { port, sockets } = await startTcpServer((socket) => socket.resume());
    expect(await outcomeAt(port, '100ms')).toMatch(/^unavailable: no answer/);
    await expect.poll(() => sockets.filter(({ destroyed }) => !destroyed).length).toBe(0);
  });
});
