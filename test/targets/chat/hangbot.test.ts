import { expect, it } from 'vitest';
import hangbot from '../../../targets/chat/hangbot.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, tempFolder } from '../../support/processes.js';
import { startRecorder } from '../../support/recorder.js';
import { openService } from '../../support/service.js';

describeWith(OPENSSL, 'hangbot', () => {
  it('posts over TLS, and only to a server that it trusts', async () => {
    const certificate = makeCertificate(tempFolder());
    const api = await startRecorder(undefined, certificate);
    const address = ['127.0.0.1', String(api.port), 'k3y', 'conv'];
    expect(await openService(hangbot, { address }).outcome()).toMatch(/^unavailable: .*certificate/);
    await openService(hangbot, { options: { ca_certs: certificate.cert }, address }).send({
      payload: '<i>',
      format: '<b>{payload}</b>',
    });
    expect(api.requests).toMatchObject([{ json: { key: 'k3y', sendto: 'conv', content: '<b>&lt;i&gt;</b>' } }]);
  });
});
