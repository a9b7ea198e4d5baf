// Finds out whether the daemon hears: whether it has taken in what the broker kept, and whether the broker answers.
import { sleep } from '../../src/base/async.js';
import type { Receiver } from '../../src/input/contract.js';
import type { MqttConnection } from '../../src/service/mqtt/connection.js';
import type { Acknowledgements } from './acknowledgements.js';

const LONGEST_CATCH_UP_MS = 30_000;
const ROUND_MS = 100;
/** Some brokers answer a ping ahead of messages that they are still fetching, so one empty round proves little. */
const EMPTY_ROUNDS = 3;

/** Resolves with true when the broker has answered a ping, or with false after so long or when the signal aborts. */
async function answers(connection: MqttConnection, milliseconds: number, signal: AbortSignal): Promise<boolean> {
  const waiting = new AbortController();
  const end = (): void => waiting.abort();
  let isAnswered = false;
  signal.addEventListener('abort', end);
  connection.ping(() => {
    isAnswered = true;
    end();
  });
  await sleep(signal.aborted ? 0 : milliseconds, waiting.signal);
  signal.removeEventListener('abort', end);
  return isAnswered;
}

/** Resolves with true when the broker, with nothing unacknowledged, has no more to send, or false after 30 s. */
export async function catchUp(
  connection: MqttConnection,
  acknowledgements: Acknowledgements,
  receiver: Receiver,
  signal: AbortSignal,
): Promise<boolean> {
  const end = performance.now() + LONGEST_CATCH_UP_MS;
  let empty = 0;
  while (empty < EMPTY_ROUNDS && performance.now() < end && !signal.aborted) {
    if (acknowledgements.isEmpty && receiver.isClear) {
      const { received } = acknowledgements;
      // A broker that does not answer at all is not caught up with, however long that lasts.
      while (!(await answers(connection, LONGEST_CATCH_UP_MS, signal))) if (signal.aborted) return false;
      if (acknowledgements.received === received) empty++;
      await sleep(ROUND_MS, signal);
    } else {
      receiver.hurry();
      await sleep(ROUND_MS / 10, signal);
    }
  }
  return empty === EMPTY_ROUNDS;
}

/**
 * Resolves when the broker has failed to answer within a beat, or the signal aborts. A dead link would otherwise pass
 * for silent sensors until the keep-alive ends it.
 */
export async function untilUnanswered(connection: MqttConnection, beat: number, signal: AbortSignal): Promise<void> {
  if (!Number.isFinite(beat)) {
    if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
    return;
  }
  for (let isAlive = true; isAlive && !signal.aborted; ) {
    await sleep(beat, signal);
    const { received } = connection;
    isAlive = (await answers(connection, beat, signal)) || connection.received > received;
  }
}
