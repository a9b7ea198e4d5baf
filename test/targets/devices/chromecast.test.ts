import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { expect, it, onTestFinished } from 'vitest';
import chromecast from '../../../targets/devices/chromecast.js';
import { discover } from '../../../targets/devices/shared/cast-discovery.js';
import { makeCertificate, OPENSSL } from '../../support/certificates.js';
import { describeWith, freePort, tempFolder } from '../../support/processes.js';
import { openService, sampleDelivery } from '../../support/service.js';
import { keyPair, onFrames, startTcpServer } from '../../support/tcp.js';

const counted = (text: string) => Buffer.from([text.length, ...Buffer.from(text)]);

function answer(socket: Socket, payload: object) {
  const json = JSON.stringify(payload).padEnd(200);
  const message = Buffer.from(`\x08\x00\x12\x01r\x1a\x01s\x22\x01n\x28\x00\x32\xc8\x01${json}`, 'latin1');
  socket.write(Buffer.concat([Buffer.from([0, 0, 0, message.length]), message]));
}

/** A device that launches the media receiver only after its ping was answered. */
async function startDevice(loaded: object = { type: 'MEDIA_STATUS', status: [{ playerState: 'BUFFERING' }] }) {
  const heard: { to: string; channel: string; type: string; media?: { contentId: string } }[] = [];
  const serve = (socket: Socket, frame: Buffer) => {
    const text = frame.toString('latin1');
    const [, to, channel] = /sender-0..([\w-]+)".urn:x-cast:com\.google\.cast\.([a-z.]+)/s.exec(text) ?? [];
    const request = JSON.parse(text.slice(text.indexOf('{"')));
    heard.push({ to, channel, ...request });
    const applications = [{ appId: 'CC1AD845', transportId: 'web-5' }];
    if (request.type === 'LAUNCH') answer(socket, { type: 'PING' });
    if (/PONG|GET_STATUS/.test(request.type)) answer(socket, { type: 'RECEIVER_STATUS', status: { applications } });
    if (request.type === 'LOAD') answer(socket, { requestId: request.requestId, ...loaded });
  };
  const { port } = await startTcpServer(
    (socket) =>
      onFrames(
        socket,
        4,
        (header) => header.readUInt32BE(),
        (frame) => serve(socket, frame),
      ),
    keyPair(makeCertificate(tempFolder())),
  );
  return { address: `127.0.0.1:${port}`, heard, played: () => heard.flatMap(({ media }) => media?.contentId ?? []) };
}

describeWith(OPENSSL, 'chromecast', () => {
  it('launches the media receiver, and has it load the speech', async () => {
    const { address, heard } = await startDevice();
    const options = { baseuri: 'http://speech.test/tts?voice=a&', mimetype: 'audio/wav', lang: 'de' };
    await openService(chromecast, { options, address: [address] }).send('Tür & Tor');
    const contentId = `${options.baseuri}q=T%C3%BCr+%26+Tor&l=de&tl=de&client=tw-ob&ttsspeed=1&total=1&ie=UTF-8`;
    expect(heard).toMatchObject([
      { to: 'receiver-0', channel: 'tp.connection', type: 'CONNECT' },
      { to: 'receiver-0', channel: 'receiver', type: 'LAUNCH', appId: 'CC1AD845' },
      { to: 'receiver-0', channel: 'tp.heartbeat', type: 'PONG' },
      { to: 'web-5', channel: 'tp.connection', type: 'CONNECT' },
      { to: 'web-5', channel: 'media', type: 'LOAD', media: { contentId, contentType: 'audio/wav' } },
    ]);
  });

  it("cuts the text to what Google's speech takes, and lets it end before the next", async () => {
    const { address, played } = await startDevice({
      type: 'MEDIA_STATUS',
      status: [{ playerState: 'PLAYING', media: { duration: 600 } }],
    });
    const speaker = openService(chromecast, { address: [address] });
    await speaker.send('a'.repeat(300));
    const next = speaker.outcome('next');
    await speaker.probe();
    await speaker.probe();
    await speaker.session.close();
    expect(await next).toMatch(/^unavailable/);
    expect(played().map((url) => new URL(url).searchParams.get('q'))).toEqual([`${'a'.repeat(199)}…`]);
  });

  it('reports failed playback', async () => {
    const speaker = openService(chromecast, { address: [(await startDevice({ type: 'LOAD_FAILED' })).address] });
    expect(await speaker.probe()).toBe(true);
    expect(await speaker.outcome()).toMatch(/^failed: .*LOAD_FAILED/);
  });

  it('names a device that is off, and does not repeat itself on the others', async () => {
    const [{ address, played }, off] = [await startDevice(), `127.0.0.1:${await freePort()}`];
    const { session, target } = openService(chromecast, { address: [off, address] });
    const deliveries = [sampleDelivery('Smoke', target)];
    await expect(session.send(target, deliveries)).rejects.toThrow(`all but ${off}`);
    await expect(session.send(target, deliveries)).rejects.toThrow(`all but ${off}`);
    expect(played()).toHaveLength(1);
  });
});

it('finds a device by the name that its users see', async () => {
  const name = (dotted: string) => Buffer.concat([...dotted.split('.'), ''].map(counted));
  const record = (owner: string, type: number, data: Buffer) =>
    Buffer.from([...name(owner), 0, type, 0, 1, 0, 0, 0, 120, 0, data.length, ...data]);
  const announcement = (id: number, shown: string) =>
    Buffer.concat([
      Buffer.from([0, 0, 0x84, 0, 0, 0, 0, 4, 0, 0, 0, 0]),
      record('_googlecast._tcp.local', 12, name(`cast${id}._googlecast._tcp.local`)),
      record(`cast${id}._googlecast._tcp.local`, 33, Buffer.from([0, 0, 0, 0, 0x1f, 0x49, ...name(`cast${id}.local`)])),
      record(`cast${id}._googlecast._tcp.local`, 16, counted(`fn=${shown}`)),
      record(`cast${id}.local`, 1, Buffer.from([127, 0, 0, id])),
    ]);
  const responder = createSocket('udp4').on('message', (query, { address, port }) => {
    if (!query.includes('_googlecast')) return;
    responder.send(announcement(2, 'Kitchen'), port, address);
    responder.send(announcement(3, 'Living Room'), port, address);
  });
  await once(responder.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void responder.close());
  const unicast = { host: '127.0.0.1', port: responder.address().port };
  expect(await discover('Living Room', new AbortController().signal, unicast)).toEqual({
    host: '127.0.0.3',
    port: 8009,
  });
  await expect(discover('Attic', AbortSignal.timeout(100), unicast)).rejects.toThrow();
});
