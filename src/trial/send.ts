import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { choicesOf } from '../delivery/fallback.js';
import type { Delivery } from '../message/delivery.js';
import type { Publisher } from '../service/contract.js';
import { ServiceSession } from '../service/session.js';
import type { Target } from '../service/target.js';

export interface SendResult {
  target: string;
  /** Absent if it was delivered. */
  error?: string;
  /** True if it failed, and a fallback took its place. */
  replaced?: boolean;
}

/** Sends each delivery once, with no queue and no retry. A fallback takes the place of one that fails. */
export async function sendOnce(
  deliveries: readonly Delivery[],
  targets: readonly Target[],
  host: { log: Logger; broker: Publisher },
): Promise<SendResult[]> {
  const sessions = new Map<Target['service'], ServiceSession>();

  async function send(delivery: Delivery, target: Target): Promise<SendResult> {
    const session = sessions.get(target.service) ?? new ServiceSession(target.service, host);
    sessions.set(target.service, session);
    try {
      if (delivery.refusal) throw new Error(delivery.refusal);
      for (const error of (await session.send(target, [delivery])).values()) throw error;
      return { target: target.label };
    } catch (error) {
      return { target: target.label, error: describeError(error), ...(delivery.fallback && { replaced: true }) };
    }
  }

  const results: SendResult[] = [];
  for (const [at, first] of deliveries.entries()) {
    for (const delivery of choicesOf(first)) {
      const target = targets.find(({ id }) => id === delivery.target);
      // The queues would tell their times apart, so that a time series database keeps them all.
      const result = target && (await send({ ...delivery, time: delivery.time + at / 1000 }, target));
      if (result) results.push(result);
      if (!result?.error) break;
    }
  }
  await Promise.allSettled([...sessions.values()].map((session) => session.close()));
  return results;
}
