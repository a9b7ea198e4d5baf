// One-off use of the broker by a command. It takes a client id of its own, so that a running daemon is not disturbed.
import { sleep } from '../../src/base/async.js';
import type { Settings } from '../../src/config/settings.js';
import { splitShare } from '../../src/message/topics.js';
import type { Publisher } from '../../src/service/contract.js';
import { MqttPublisher, randomClientId } from '../../src/service/mqtt/client.js';
import type { MqttEndpoint } from '../../src/service/mqtt/connect.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import { brokerEndpoint } from './endpoint.js';
import { acceptsWill, answerOf, connectAside, tryPublishing, trySharing } from './experiments.js';
import { describeNoSharing, limitProblems, limitWarnings, SHARING_UNTESTED } from './limits.js';
import { describeForbiddenLwt } from './lwt.js';

/** Some brokers fetch a retained message after they have answered the subscription. */
const RETAINED_DELAY_MS = 200;
const EMBEDDED_LIMITS = { sharedSubscriptionAvailable: false };
const EMPTY: Buffer = Buffer.alloc(0);

/** What the daemon would meet at a broker: why rules would hear nothing, and where the promise would be weaker. */
export interface BrokerFindings {
  problems: string[];
  warnings: string[];
}

/** The connection is made only if `use` publishes. */
export async function withBroker<T>(settings: Settings, use: (broker: Publisher) => Promise<T>): Promise<T> {
  const broker = new MqttPublisher(brokerEndpoint(settings, randomClientId()));
  try {
    return await use(broker);
  } finally {
    await broker.close();
  }
}

/**
 * `filters` are those of an instance's own session, and `owned` those of its group's, which are never shared. Throws if
 * the broker cannot be reached, or refuses the credentials.
 */
export async function probeBroker(
  settings: Settings,
  filters: readonly string[],
  owned: readonly string[],
): Promise<BrokerFindings> {
  const { lwt, share_group: group, cleansession, max_payload } = settings;
  const names = filters.map((filter) => (group && !splitShare(filter).share ? `$share/${group}/${filter}` : filter));
  names.push(...owned);
  if (settings.embedded_broker) return { problems: limitProblems(names, EMBEDDED_LIMITS), warnings: [] };
  const { signal } = new AbortController();
  const given = brokerEndpoint(settings, randomClientId());
  const { version, limits } = await greet(given, !cleansession, signal);
  const endpoint = { ...given, protocol: version };
  const problems = limitProblems(names, limits);
  const warnings = limitWarnings(limits, !cleansession, max_payload);
  const untested = version < 5 ? names.filter((name) => splitShare(name).share) : [];
  let hasSharing: boolean | undefined;
  if (lwt) {
    const payload = await retainedOn(lwt, endpoint, signal);
    const publish = async (): Promise<void> => {
      const isAccepted = await acceptsWill(endpoint, signal, lwt, payload);
      const result = isAccepted ? await tryPublishing(endpoint, signal, lwt, payload) : 'hangs up';
      if (result === 'hangs up') problems.push(describeForbiddenLwt(lwt));
      if (result === 'refuses') warnings.push(describeForbiddenLwt(lwt));
    };
    let published: Promise<void> | undefined;
    const begin = (): void => {
      published = publish();
    };
    if (untested.length > 0) hasSharing = await trySharing(endpoint, signal, lwt, begin);
    await (published ?? publish());
  }
  if (hasSharing === false) problems.push(describeNoSharing(untested));
  if (hasSharing === undefined && untested.length > 0) warnings.push(SHARING_UNTESTED);
  return { problems, warnings };
}

/** Connects as the daemon would, for the sake of the CONNACK, and leaves no session behind. */
async function greet(endpoint: MqttEndpoint, persistent: boolean, signal: AbortSignal): Promise<MqttConnection> {
  const { clientId } = endpoint;
  const clean = await connectAside(endpoint, signal, { clientId });
  await clean.close();
  if (!persistent || clean.version < 5) return clean;
  // Only a client that asks for a session is told how long that lasts.
  const kept = await connectAside(endpoint, signal, { clientId, persistent });
  await kept.close();
  await (await connectAside(endpoint, signal, { clientId })).close();
  return kept;
}

/** The topic's retained payload, or an empty one. Repeating it tells the topic's subscribers nothing new. */
async function retainedOn(topic: string, endpoint: MqttEndpoint, signal: AbortSignal): Promise<Buffer> {
  let retained = EMPTY;
  const heard = new AbortController();
  const connection = await connectAside(endpoint, signal, {}, ({ payload }) => {
    retained = payload;
    heard.abort();
  });
  await answerOf(connection.subscribe(topic, 0));
  await sleep(RETAINED_DELAY_MS, heard.signal);
  await connection.close();
  return retained;
}
