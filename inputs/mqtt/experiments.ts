// Finds out what a broker does not announce, on throw-away connections. They have client ids of their own and no
// session, so they disturb no daemon.
import { atMost } from '../../src/base/async.js';
import { randomClientId } from '../../src/service/mqtt/client.js';
import { connect, type MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import type { Incoming } from '../../src/service/mqtt/packets.js';

const ANSWER_MS = 10_000;
/** How much later than a plain subscription a shared one may get the same message. */
const SHARED_DELAY_MS = 2000;
const MAX_PAYLOAD = 2 ** 16;
/** A cut connection looks like a broker that hangs up, but not this many times in a row. */
const HANG_UPS_FOR_REFUSAL = 2;

/** Throws `Unavailable`. `changes` beat the endpoint's own values. */
export async function connectAside(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  changes: Partial<MqttEndpoint> = {},
  receive: (packet: Incoming) => void = () => {},
): Promise<MqttConnection> {
  const aside = { ...endpoint, clientId: randomClientId(), persistent: false, will: undefined, ...changes };
  return connect(aside, signal, { receive, maxPayload: () => MAX_PAYLOAD }, ANSWER_MS);
}

/** Resolves with the value, or with undefined if it fails or takes too long. */
export async function answerOf<T>(request: Promise<T>, milliseconds = ANSWER_MS): Promise<T | undefined> {
  let answer: T | undefined;
  const noted = request.then((value) => {
    answer = value;
  });
  await atMost(milliseconds, noted).catch(() => {});
  return answer;
}

/** Whether the broker accepts a connection with a will on this topic that is not retained. */
export async function acceptsWill(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  topic: string,
  payload: Buffer,
): Promise<boolean> {
  const will = { topic, payload, qos: 0 as const, retain: false };
  const connection = await connectAside(endpoint, signal, { will }).catch(() => undefined);
  await connection?.close();
  return connection !== undefined;
}

/** Publishes a message that is not retained, and tells what the broker does. Undefined if that stays open. */
export async function tryPublishing(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  topic: string,
  payload: string | Buffer,
): Promise<'takes' | 'refuses' | 'hangs up' | undefined> {
  for (let hangUps = 0; hangUps < HANG_UPS_FOR_REFUSAL; hangUps++) {
    const connection = await connectAside(endpoint, signal).catch(() => undefined);
    if (!connection) return undefined;
    const qos = connection.limits.maximumQoS === 0 ? 0 : 1;
    const answered = new Promise<number>((resolve) => {
      connection.publish({ topic, payload, qos, retain: false }, resolve);
      if (qos === 0) connection.ping(() => resolve(0));
    });
    const answer = await answerOf(Promise.race([answered, connection.closed]));
    await connection.close();
    if (!(answer instanceof Error)) return answer === undefined ? undefined : answer < 128 ? 'takes' : 'refuses';
  }
  return 'hangs up';
}

/**
 * Whether the broker has shared subscriptions, or undefined if that stays open. A plain and a shared subscription
 * listen on the topic, and `onListening` must then have something published there. It is called in any case.
 */
export async function trySharing(
  endpoint: MqttEndpoint,
  signal: AbortSignal,
  topic: string,
  onListening: () => void,
): Promise<boolean | undefined> {
  const connections: MqttConnection[] = [];
  const listen = async (filter: string): Promise<{ heard: Promise<boolean>; connection: MqttConnection }> => {
    let hear = (_: boolean): void => {};
    const heard = new Promise<boolean>((resolve) => {
      hear = resolve;
    });
    const connection = await connectAside(endpoint, signal, {}, ({ retain }) => retain || hear(true));
    connections.push(connection);
    void connection.closed.then(() => hear(false));
    if (((await answerOf(connection.subscribe(filter, 0))) ?? 128) >= 128) connection.destroy();
    return { heard, connection };
  };
  const stop = (): void => {
    for (const connection of connections) void connection.close();
  };
  signal.addEventListener('abort', stop);
  const [plain, shared] = await Promise.all(
    [topic, `$share/${randomClientId()}/${topic}`].map((filter) => listen(filter).catch(() => undefined)),
  );
  try {
    onListening();
    if (!plain || !shared || signal.aborted) return undefined;
    if (!(await answerOf(Promise.race([shared.heard, plain.heard])))) return undefined;
    if (await answerOf(shared.heard, SHARED_DELAY_MS)) return true;
    // Silence counts only on a connection that still works.
    if (!(await answerOf(shared.connection.roundTrip()))) return undefined;
    return (await answerOf(shared.heard, 0)) ?? false;
  } finally {
    signal.removeEventListener('abort', stop);
    await Promise.all(connections.map((connection) => connection.close()));
  }
}
