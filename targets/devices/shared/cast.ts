// The sender's side of Google Cast: JSON in protobuf messages, each behind its length, over TLS.
import { Dialogue, type Endpoint, Unavailable, z } from '../../../src/service/index.js';

const NAMESPACE = 'urn:x-cast:com.google.cast';
const PLATFORM = 'receiver-0';
const DEFAULT_MEDIA_RECEIVER = 'CC1AD845';
const FIELD = { version: 1, source: 2, destination: 3, namespace: 4, payloadType: 5, payload: 6 };
const WIRE_BYTES = 2;
const FAILURES = /^(LAUNCH_ERROR|LOAD_FAILED|LOAD_CANCELLED|INVALID_REQUEST|INVALID_PLAYER_STATE|CLOSE)$/;

const anyReply = z.looseObject({ type: z.string(), requestId: z.number().optional(), reason: z.unknown().optional() });
const applications = z.object({
  applications: z.array(z.object({ appId: z.string(), transportId: z.string().optional() })),
});
const players = z.array(
  z.object({
    playerState: z.string(),
    idleReason: z.string().optional(),
    media: z.object({ duration: z.number().nullish() }).optional(),
  }),
);

type Reply = z.output<typeof anyReply>;

/** Resolves when the device has begun to play, with the seconds that this will take if it says so. */
export function play(device: Endpoint, url: string, contentType: string, signal: AbortSignal): Promise<number> {
  return withDevice(device, signal, async (cast) => {
    await say(cast, PLATFORM, 'receiver', { type: 'LAUNCH', appId: DEFAULT_MEDIA_RECEIVER, requestId: 1 });
    const transport = await hear(cast, ({ status }) => {
      const running = applications.safeParse(status).data?.applications;
      return running?.find(({ appId }) => appId === DEFAULT_MEDIA_RECEIVER)?.transportId;
    });
    await say(cast, transport, 'tp.connection', { type: 'CONNECT' });
    const media = { contentId: url, contentType, streamType: 'BUFFERED' };
    await say(cast, transport, 'media', { type: 'LOAD', requestId: 2, autoplay: true, media });
    // Other statuses may be about what played before.
    const [player] = await hear(cast, ({ requestId, status }) =>
      requestId === 2 ? players.safeParse(status).data : undefined,
    );
    if (player?.idleReason === 'ERROR') throw new Error(`${cast.peer} cannot play the speech`);
    return player?.media?.duration ?? 0;
  });
}

export function probe(device: Endpoint, signal: AbortSignal): Promise<unknown> {
  return withDevice(device, signal, async (cast) => {
    await say(cast, PLATFORM, 'receiver', { type: 'GET_STATUS', requestId: 1 });
    return hear(cast, ({ type }) => type === 'RECEIVER_STATUS');
  });
}

function withDevice<T>(device: Endpoint, signal: AbortSignal, work: (cast: Dialogue) => Promise<T>): Promise<T> {
  // Cast devices make their own certificates, and change them often.
  return Dialogue.once({ ...device, tls: { rejectUnauthorized: false } }, signal, async (cast) => {
    await say(cast, PLATFORM, 'tp.connection', { type: 'CONNECT' });
    return work(cast);
  });
}

function say(cast: Dialogue, destination: string, channel: string, payload: object): Promise<void> {
  const zero = (field: number): Buffer => Buffer.from([field << 3, 0]);
  const string = (field: number, text: string): Buffer =>
    Buffer.concat([Buffer.from([(field << 3) | WIRE_BYTES, ...varint(Buffer.byteLength(text))]), Buffer.from(text)]);
  const frame = Buffer.concat([
    Buffer.alloc(4),
    zero(FIELD.version),
    string(FIELD.source, 'sender-0'),
    string(FIELD.destination, destination),
    string(FIELD.namespace, `${NAMESPACE}.${channel}`),
    zero(FIELD.payloadType),
    string(FIELD.payload, JSON.stringify(payload)),
  ]);
  frame.writeUInt32BE(frame.length - 4);
  return cast.write(frame);
}

/** Reads on until `pick` finds something in a reply. */
async function hear<T>(cast: Dialogue, pick: (reply: Reply) => T | false | undefined): Promise<T> {
  for (;;) {
    const payload = payloadOf(await cast.read((await cast.read(4)).readUInt32BE()));
    const reply = anyReply.safeParse(payload && JSON.parse(payload)).data;
    if (!reply) continue;
    if (reply.type === 'PING') await say(cast, PLATFORM, 'tp.heartbeat', { type: 'PONG' });
    if (FAILURES.test(reply.type)) {
      const why = `${cast.peer} answered ${reply.type}${reply.reason ? ` (${reply.reason})` : ''}`;
      throw reply.type === 'CLOSE' ? new Unavailable(why) : new Error(why);
    }
    const picked = pick(reply);
    if (picked) return picked;
  }
}

function varint(value: number): number[] {
  return value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...varint(value >>> 7)];
}

function payloadOf(message: Buffer): string | undefined {
  let offset = 0;
  const readVarint = (): number => {
    const byte = message.readUInt8(offset++);
    return byte < 0x80 ? byte : (byte & 0x7f) + 0x80 * readVarint();
  };
  while (offset < message.length) {
    const [tag, value] = [readVarint(), readVarint()];
    if (tag >> 3 === FIELD.payload) return message.toString('utf8', offset, offset + value);
    if ((tag & 7) === WIRE_BYTES) offset += value;
  }
  return undefined;
}
