// OpenSSL's error codes differ between releases of Node.js.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import tls from 'node:tls';
import { expect, it, onTestFinished } from 'vitest';
import { classify } from '../../src/service/outcome.js';
import http from '../../targets/web/http.js';
import { makeCertificate, OPENSSL } from '../support/certificates.js';
import { describeWith, tempFolder } from '../support/processes.js';
import { openService } from '../support/service.js';

describeWith(OPENSSL, 'a refused TLS handshake', () => {
  it.each<[string, tls.TlsOptions]>([
    ['no common cipher', { maxVersion: 'TLSv1.2', ciphers: 'ECDHE-RSA-AES128-GCM-SHA256' }],
    ['no common version', { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' }],
    ['no client certificate', { maxVersion: 'TLSv1.2', requestCert: true, rejectUnauthorized: true }],
  ])('means waiting, with %s', async (_, options) => {
    const { cert, key } = makeCertificate(tempFolder());
    const server = tls.createServer({ cert: readFileSync(cert), key: readFileSync(key), ...options });
    onTestFinished(() => void server.close());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const { port } = server.address() as AddressInfo;

    const [error] = await once(tls.connect({ host: '127.0.0.1', port, ca: readFileSync(cert) }), 'error');
    expect([error.code, classify(error)]).toEqual([expect.stringMatching(/^ERR_SSL_.*ALERT/), 'unavailable']);
    const webhook = openService(http, { options: { ca_certs: cert }, address: ['post', `https://127.0.0.1:${port}/`] });
    expect(await webhook.outcome()).toMatch(/^unavailable/);
  });
});
