import { estimateSize } from '../text/size.js';
import type { Value } from '../text/value.js';
import type { Delivery } from './delivery.js';

/** A value of this size or more is stored once, apart from the deliveries and records that hold it. */
export const LARGE_BYTES = 2048;
/** About what a stored delivery takes beside its topic, payload, text and fields. */
const DELIVERY_BYTES = 100;

/** The items of one message share its large fields, which must not be measured again for each. */
const largeSizes = new WeakMap<object, number>();

/** About how many bytes a value takes. */
export function sizeOf(value: Value): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return value.length;
  if (typeof value !== 'object' || value === null) return 8;
  const size = largeSizes.get(value) ?? Math.ceil(estimateSize(value));
  if (size >= LARGE_BYTES) largeSizes.set(value, size);
  return size;
}

/** The size of a value, or nothing if it is large and the same as `shared`. */
function ownSize(value: Value, shared: Value | undefined): number {
  const size = sizeOf(value);
  return size >= LARGE_BYTES && value === shared ? 0 : size;
}

/** About what a delivery adds to the journal. What it shares with the delivery before it is not counted again. */
export function deliveryBytes({ data, body, formatted, fallback }: Delivery, before?: Delivery): number {
  const { message, added, document } = data;
  const sibling = before?.data.message === message ? before : undefined;
  let bytes = DELIVERY_BYTES + message.topic.length + ownSize(message.payload, sibling?.data.message.payload);
  if (formatted || document !== undefined) bytes += ownSize(body, sibling?.body);
  if (document !== undefined) bytes += ownSize(document, sibling?.data.document);
  if (added) for (const name in added) bytes += name.length + ownSize(added[name] ?? null, sibling?.data.added?.[name]);
  return fallback ? bytes + deliveryBytes(fallback, { ...fallback, body }) : bytes;
}
