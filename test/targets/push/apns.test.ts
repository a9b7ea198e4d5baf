import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createSecureServer } from 'node:http2';
import { text } from 'node:stream/consumers';
import { expect, it, onTestFinished } from 'vitest';
import apns from '../../../targets/push/apns.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, tempFolder } from '../../support/processes.js';
import { openService } from '../../support/service.js';

/** Like Apple's, the server speaks only HTTP/2 and wants a client certificate. */
async function gateway(status = 200) {
  const folder = tempFolder();
  const own = makeCertificate(folder);
  const app = makeCertificate(folder, 'app', '/UID=org.example.app/CN=Apple Push Services');
  const [cert, key, ca] = [own.cert, own.key, app.cert].map((file) => readFileSync(file));
  const requests = [];
  const server = createSecureServer({ cert, key, ca, requestCert: true }, async (request, response) => {
    const body = await text(request);
    requests.push({ headers: request.headers, body, json: JSON.parse(body) });
    response.writeHead(status, { 'apns-id': 'a1' }).end(status === 200 ? '' : '{"reason":"Unregistered"}');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const options = { base_url: `https://localhost:${server.address().port}`, ca_certs: own.cert };
  return { requests, ...openService(apns, { options, address: [app.cert, app.key] }) };
}

const added = { apns_token: '38075ABC' };

describeWith(OPENSSL, 'apns', () => {
  it('pushes for the app of the certificate, with custom data beside aps', async () => {
    const { send, requests } = await gateway();
    await send({ payload: '{"alert": "Moved", "custom": {"tid": "C2", "aps": 1}}', format: '{alert}', added });
    expect(requests).toMatchObject([
      {
        headers: { ':path': '/3/device/38075ABC', 'apns-topic': 'org.example.app', 'apns-push-type': 'alert' },
        json: { tid: 'C2', aps: { alert: 'Moved', sound: 'default', badge: 1 } },
      },
    ]);
  });

  it('cuts the message to what Apple carries', async () => {
    const { send, requests } = await gateway();
    await send({ payload: 'ä"'.repeat(3000), added });
    expect(Buffer.byteLength(requests[0].body)).toBeLessThanOrEqual(4096);
    expect(requests[0].json.aps.alert).toMatch(/^(ä"){1000,}ä?…$/);
  });

  it('rejects a token that is absent, not hexadecimal or dead', async () => {
    const { outcome, requests } = await gateway(410);
    expect(await outcome()).toMatch(/^rejected: .*no apns_token/);
    expect(await outcome('{"apns_token": "../x"}')).toMatch(/^rejected: .*hexadecimal/);
    expect(await outcome({ added })).toMatch(/^rejected: .*Unregistered/);
    expect(requests).toHaveLength(1);
  });
});
