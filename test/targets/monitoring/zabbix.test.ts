import type { TlsOptions } from 'node:tls';
import { expect, it } from 'vitest';
import { timeValue } from '../../../src/text/time.js';
import zabbix from '../../../targets/monitoring/zabbix.js';
import { outcomesOf } from '../../support/batches.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';
import { keyPair, onFrames, startTcpServer } from '../../support/tcp.js';

const added = { client: 'jog03', key: 'time.stamp', status_key: null };

/** A trapper that has every item but `absent`. */
async function startTrapper(secure?: TlsOptions) {
  const items: unknown[] = [];
  const { port } = await startTcpServer((socket) => {
    onFrames(
      socket,
      13,
      (header) => Number(header.readBigUInt64LE(5)),
      (frame) => {
        const { request, data } = JSON.parse(frame.toString('utf8', 13));
        if (frame.toString('latin1', 0, 5) !== 'ZBXD\x01' || request !== 'sender data') return socket.destroy();
        items.push(...data);
        const failed = Number(data[0].key === 'absent');
        const info = `processed: ${1 - failed}; failed: ${failed}; total: 1; seconds spent: 0.000055`;
        const reply = JSON.stringify({ response: 'success', info });
        socket.end(
          Buffer.concat([frame.subarray(0, 5), Buffer.from([reply.length, 0, 0, 0, 0, 0, 0, 0]), Buffer.from(reply)]),
        );
      },
    );
  }, secure);
  return { items, open: (options = {}) => openService(zabbix, { options, address: ['127.0.0.1', port] }) };
}

it('sends a value, with its time if it had to wait', async () => {
  const { items, open } = await startTrapper();
  await open().send({ payload: 'stürmisch', added }, { added, time: 1_700_000_000_500 });
  expect(items).toEqual([
    { host: 'jog03', key: 'time.stamp', value: 'stürmisch' },
    { host: 'jog03', key: 'time.stamp', value: 'hello', clock: 1_700_000_000, ns: 500_000_000 },
  ]);
});

it("sends a reading's own time, and skips what has no value", async () => {
  const { items, open } = await startTrapper();
  await open().send({ added: { ...added, _time: timeValue(1_700_000_000_200) ?? null } });
  expect(items).toMatchObject([{ clock: 1_700_000_000, ns: 200_000_000 }]);
  expect(await outcomesOf(open(), [{ added, unfilled: true }])).toEqual(['skipped']);
  expect(await outcomesOf(open(), [{ payload: 'nan', added: { ...added, key: 'absent' } }])).toEqual(['skipped']);
});

it('announces a client before its status', async () => {
  const { items, open } = await startTrapper();
  await open({ host: 'mqttwarn01' }).send({
    payload: '1',
    added: { client: 'jog03', key: null, status_key: 'host.up' },
  });
  expect(items).toMatchObject([
    { host: 'mqttwarn01', key: 'mqtt.discovery', value: '{"data":[{"{#MQTTHOST}":"jog03"}]}' },
    { host: 'jog03', key: 'host.up', value: '1' },
  ]);
});

it('rejects a value that Zabbix did not take, but tries a status again', async () => {
  const trapper = (await startTrapper()).open();
  expect(await trapper.outcome()).toMatch(/^rejected: the data must hold "client"/);
  expect(await trapper.outcome({ added: { client: 'a', key: 'absent' } })).toMatch(/^rejected: .*absent of a/);
  expect(await trapper.outcome({ added: { client: 'a', status_key: 'absent' } })).toMatch(/^failed/);
});

it('connects with a pre-shared key', async () => {
  const psk = 'ab'.repeat(16);
  const pskCallback = (_: unknown, identity: string) => (identity === 'house' ? Buffer.from(psk, 'hex') : null);
  const { open } = await startTrapper({ ciphers: 'PSK-AES128-GCM-SHA256', pskCallback });
  expect(await open({ psk_identity: 'house', psk }).outcome({ added })).toBe('delivered');
  expect(await open({ psk_identity: 'house', psk: 'cd'.repeat(16) }).outcome({ added })).toMatch(/^unavailable/);
});

describeWith(OPENSSL, 'with certificates', () => {
  it("checks the server's, and shows its own", async () => {
    const { cert, key } = makeCertificate(tempFolder());
    const pair = keyPair({ cert, key });
    const { open } = await startTrapper({ ...pair, ca: pair.cert, requestCert: true });
    expect(await open({ tls: true }).outcome({ added })).toMatch(/^unavailable: .*self.signed/);
    expect(await open({ ca_certs: cert, certfile: cert, keyfile: key }).outcome({ added })).toBe('delivered');
  });
});
