import { fromStored, type Stored, toStored } from '../text/stored.js';
import type { Dict, Value } from '../text/value.js';
import { Data } from './data.js';
import type { AlertRef, Delivery, Severity } from './delivery.js';
import { Message, type QoS } from './message.js';
import { LARGE_BYTES, sizeOf } from './size.js';

// These shapes are written to users' disks. A new field must be optional, and none may change its meaning.

/** Stands for a large value that is stored apart. */
export interface BlobRef {
  $: ['blob', id: number, bytes: number, form: 'text' | 'bytes' | 'value'];
}

/** Where large values go. Equal values of one message get the same reference. */
export interface BlobStore {
  put(message: Message, value: Value): BlobRef;
  get(ref: BlobRef, message: Message): Value;
  /** The message with this payload. Items that are read one after another share it. */
  message(ref: BlobRef, create: (payload: Value) => Message): Message;
}

type StoredBytes = string | { base64: string } | BlobRef;

export interface StoredData {
  topic: string;
  payload: StoredBytes;
  time: number;
  qos?: QoS | undefined;
  retain?: true | undefined;
  properties?: Stored | undefined;
  added?: Stored | undefined;
  /** The large fields, which are null in `added`. */
  large?: [name: string, ref: BlobRef][] | undefined;
  levels?: readonly string[] | undefined;
  document?: Stored | undefined;
  /** In place of `document`. */
  largeDocument?: BlobRef | undefined;
}

export interface StoredDelivery {
  /** Left out where the place of storage says it. */
  target?: string | undefined;
  rule: string;
  time: number;
  data: StoredData;
  /** Left out if it is the unformatted payload. */
  body?: StoredBytes | undefined;
  unformatted?: true | undefined;
  unfilled?: true | undefined;
  title?: string | undefined;
  image?: string | undefined;
  priority?: number | undefined;
  severity?: Severity | undefined;
  maxAge?: number | undefined;
  resent?: number | undefined;
  fallback?: StoredDelivery | undefined;
  refusal?: string | undefined;
  alerts?: readonly AlertRef[] | undefined;
  resolves?: true | undefined;
}

function missing(): never {
  throw new Error('it refers to a blob that is not stored with it');
}

const NO_BLOBS: BlobStore = { put: missing, get: missing, message: missing };

function storeBytes(bytes: string | Buffer, message: Message, blobs?: BlobStore): StoredBytes {
  if (blobs && bytes.length >= LARGE_BYTES) return blobs.put(message, bytes);
  return typeof bytes === 'string' ? bytes : { base64: bytes.toString('base64') };
}

function isRef(stored: StoredBytes): stored is BlobRef {
  return typeof stored === 'object' && '$' in stored;
}

function restoreSmall(stored: Exclude<StoredBytes, BlobRef>): string | Buffer {
  return typeof stored === 'string' ? stored : Buffer.from(stored.base64, 'base64');
}

function storeAdded(added: Dict, message: Message, blobs?: BlobStore): Pick<StoredData, 'added' | 'large'> {
  const large = Object.entries(added).filter(([, value]) => sizeOf(value) >= LARGE_BYTES);
  if (!blobs || large.length === 0) return { added: toStored(added) };
  return {
    added: toStored({ ...added, ...Object.fromEntries(large.map(([name]) => [name, null])) }),
    large: large.map(([name, value]) => [name, blobs.put(message, value)]),
  };
}

/** Without `blobs`, large values stay in place. */
export function storeData({ message, added, levelNames, document }: Data, blobs?: BlobStore): StoredData {
  const isLarge = blobs && document !== undefined && sizeOf(document) >= LARGE_BYTES;
  const fields = added && storeAdded(added, message, blobs);
  return {
    topic: message.topic,
    payload: storeBytes(message.payload, message, blobs),
    time: message.time,
    qos: message.qos || undefined,
    retain: message.retain || undefined,
    properties: message.properties && toStored(message.properties),
    added: fields?.added,
    large: fields?.large,
    levels: levelNames.length > 0 ? levelNames : undefined,
    document: document === undefined || isLarge ? undefined : toStored(document),
    largeDocument: isLarge ? blobs.put(message, document) : undefined,
  };
}

export function restoreData(stored: StoredData, blobs = NO_BLOBS): Data {
  const { topic, payload, time, qos, retain, large, levels } = stored;
  const create = (bytes: Value): Message =>
    new Message(topic, bytes as string | Buffer, time, { qos, retain, properties: restoreDict(stored.properties) });
  const message = isRef(payload) ? blobs.message(payload, create) : create(restoreSmall(payload));
  const added = restoreDict(stored.added);
  const fields = large?.map(([name, ref]) => [name, blobs.get(ref, message)]);
  const document = restoreDocument(stored, message, blobs);
  return new Data(message, fields ? { ...added, ...Object.fromEntries(fields) } : added, levels, document);
}

function restoreDocument(
  { document, largeDocument }: StoredData,
  message: Message,
  blobs: BlobStore,
): Value | undefined {
  if (largeDocument) return blobs.get(largeDocument, message);
  return document === undefined ? undefined : fromStored(document);
}

function restoreDict(stored: Stored | undefined): Dict | undefined {
  return stored === undefined ? undefined : (fromStored(stored) as Dict);
}

export function storeDelivery(delivery: Delivery, blobs: BlobStore): StoredDelivery {
  const { body, formatted, data, fallback } = delivery;
  return {
    rule: delivery.rule,
    time: delivery.time,
    data: storeData(data, blobs),
    body: !formatted && body === data.message.payload ? undefined : storeBytes(body, data.message, blobs),
    unformatted: !formatted || undefined,
    unfilled: delivery.unfilled,
    title: delivery.title,
    image: delivery.image,
    priority: delivery.priority,
    severity: delivery.severity,
    maxAge: delivery.maxAge,
    resent: delivery.resent,
    fallback: fallback && { target: fallback.target, ...storeDelivery(fallback, blobs) },
    refusal: delivery.refusal,
    alerts: delivery.alerts,
    resolves: delivery.resolves,
  };
}

function restoreBody(body: StoredBytes | undefined, message: Message, blobs: BlobStore): string | Buffer {
  if (body === undefined) return message.payload;
  return isRef(body) ? (blobs.get(body, message) as string | Buffer) : restoreSmall(body);
}

export function restoreDelivery(stored: StoredDelivery, target: string, blobs: BlobStore): Delivery {
  const { fallback } = stored;
  const data = restoreData(stored.data, blobs);
  return {
    target: stored.target ?? target,
    rule: stored.rule,
    time: stored.time,
    data,
    body: restoreBody(stored.body, data.message, blobs),
    formatted: !stored.unformatted,
    unfilled: stored.unfilled,
    refusal: stored.refusal,
    title: stored.title,
    image: stored.image,
    priority: stored.priority,
    severity: stored.severity,
    maxAge: stored.maxAge,
    resent: stored.resent,
    fallback: fallback && restoreDelivery(fallback, target, blobs),
    alerts: stored.alerts,
    resolves: stored.resolves,
  };
}
