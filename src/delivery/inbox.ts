import type { Delivery } from '../message/delivery.js';
import type { Sender } from './senders.js';

/** A sender for a queue of messages that wait for the rules themselves. They never grow too old. */
export function inboxSender(id: string, take: (deliveries: Delivery[]) => Promise<void>): Sender {
  return {
    target: { id, label: id },
    policy: { timeout: Number.POSITIVE_INFINITY, max_age: Number.POSITIVE_INFINITY, concurrency: 1 },
    batches: () => true,
    send: (deliveries) => take(deliveries).then(() => new Map()),
  };
}
