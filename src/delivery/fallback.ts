// `strategy = fallback`. A delivery carries the next choice, and moves on to it at its target's first failure.
//
// A `resolved` follows its firing along the same chain, so it cannot overtake it, and leaves a copy with each target
// on the way. A target sends its copy only if it got the firing.
import type { Delivery } from '../message/delivery.js';

/** What `place` needs to know of a target's queue. */
export interface FallbackView {
  /** Whether its last send failed, and a new delivery would have to wait for that to end. */
  isFailing: boolean;
  /** How many of its deliveries have a fallback. They move first, so that the fallback gets all in order. */
  movable: number;
}

/** The first of the deliveries, with the others as its fallbacks. */
export function chain(deliveries: readonly Delivery[]): Delivery[] {
  return deliveries.reduceRight<Delivery[]>(([fallback], one) => [{ ...one, fallback }], []);
}

/** A delivery and its fallbacks, in the order in which they are tried. */
export function choicesOf(delivery: Delivery | undefined): Delivery[] {
  return delivery ? [delivery, ...choicesOf(delivery.fallback)] : [];
}

/** Whether a delivery is in its queue only to keep its place behind a firing. It is not sent, and moves on. */
export function isInTransit({ resolves, fallback }: Delivery): boolean {
  return resolves === true && fallback !== undefined;
}

/** The deliveries to queue for one with a fallback. `isOwed` says whether a target waits for this `resolved`. */
export function place(
  delivery: Delivery,
  queueOf: (target: string) => FallbackView,
  isOwed: (resolved: Delivery) => boolean,
): Delivery[] {
  const { fallback } = delivery;
  if (!fallback) return [delivery];
  const { isFailing, movable } = queueOf(delivery.target);
  if (!delivery.resolves) return isFailing && movable === 0 ? place(fallback, queueOf, isOwed) : [delivery];
  const copy = { ...delivery, fallback: undefined };
  // The firing may still be in this queue. The one in transit goes first, so that retries of the copy do not hold it.
  if (movable > 0) return [delivery, copy];
  return [...(isOwed(copy) ? [copy] : []), ...place(fallback, queueOf, isOwed)];
}
