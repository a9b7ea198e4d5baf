// Requests to a broker that may never be answered.
import { atMost } from '../../src/base/async.js';
import type { Logger } from '../../src/base/logger.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';

/** The most that every broker takes in one packet. */
const FILTERS_PER_PACKET = 8;
const ANSWER_TIMEOUT_MS = 10_000;

/** The connection was ended because the broker did not answer. */
export class Unanswered extends Error {}

/** Settles as the request does, and ends the connection if no answer comes. */
export async function answerTo<T>(connection: MqttConnection, request: Promise<T>): Promise<T> {
  let isAnswered = false;
  const answered = request.finally(() => {
    isAnswered = true;
  });
  // An answer can be behind a long backlog, so the time counts only while no message comes.
  for (let read = -1; !isAnswered && read !== connection.received; await atMost(ANSWER_TIMEOUT_MS, answered)) {
    read = connection.isReading ? connection.received : -1;
  }
  if (!isAnswered) connection.destroy(new Unanswered('the broker does not answer a subscription'));
  return answered;
}

export async function unsubscribe(connection: MqttConnection, filters: string[], log: Logger): Promise<void> {
  for (let start = 0; start < filters.length; start += FILTERS_PER_PACKET) {
    const code = await answerTo(connection, connection.unsubscribe(filters.slice(start, start + FILTERS_PER_PACKET)));
    if (code >= 128) log.warn(`The broker refused to end a subscription, with reason code ${code}`);
  }
}
