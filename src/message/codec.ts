import { fromStored, type Stored, toStored } from '../text/stored.js';
import type { Dict } from '../text/value.js';
import { Data } from './data.js';
import type { Delivery, Severity } from './delivery.js';
import { Message, type QoS } from './message.js';

// These shapes are written to users' disks. A new field must be optional, and none may change its meaning.

type StoredBytes = string | { base64: string };

export interface StoredData {
  topic: string;
  payload: StoredBytes;
  time: number;
  qos?: QoS | undefined;
  retain?: true | undefined;
  properties?: Stored | undefined;
  added?: Stored | undefined;
  levels?: readonly string[] | undefined;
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
  title?: string | undefined;
  image?: string | undefined;
  priority?: number | undefined;
  severity?: Severity | undefined;
  maxAge?: number | undefined;
  resent?: number | undefined;
  fallback?: StoredDelivery | undefined;
  refusal?: string | undefined;
}

function storeBytes(bytes: string | Buffer): StoredBytes {
  return typeof bytes === 'string' ? bytes : { base64: bytes.toString('base64') };
}

function restoreBytes(stored: StoredBytes): string | Buffer {
  return typeof stored === 'string' ? stored : Buffer.from(stored.base64, 'base64');
}

export function storeData({ message, added, levelNames }: Data): StoredData {
  return {
    topic: message.topic,
    payload: storeBytes(message.payload),
    time: message.time,
    qos: message.qos || undefined,
    retain: message.retain || undefined,
    properties: message.properties && toStored(message.properties),
    added: added && toStored(added),
    levels: levelNames.length > 0 ? levelNames : undefined,
  };
}

export function restoreData({ topic, payload, time, qos, retain, properties, added, levels }: StoredData): Data {
  const details = { qos, retain, properties: restoreDict(properties) };
  return new Data(new Message(topic, restoreBytes(payload), time, details), restoreDict(added), levels);
}

function restoreDict(stored: Stored | undefined): Dict | undefined {
  return stored === undefined ? undefined : (fromStored(stored) as Dict);
}

export function storeDelivery(delivery: Delivery): StoredDelivery {
  const { body, formatted, data, fallback } = delivery;
  return {
    rule: delivery.rule,
    time: delivery.time,
    data: storeData(data),
    body: !formatted && body === data.message.payload ? undefined : storeBytes(body),
    unformatted: !formatted || undefined,
    title: delivery.title,
    image: delivery.image,
    priority: delivery.priority,
    severity: delivery.severity,
    maxAge: delivery.maxAge,
    resent: delivery.resent,
    fallback: fallback && { target: fallback.target, ...storeDelivery(fallback) },
    refusal: delivery.refusal,
  };
}

export function restoreDelivery(stored: StoredDelivery, target: string): Delivery {
  const { body, fallback } = stored;
  const data = restoreData(stored.data);
  return {
    target: stored.target ?? target,
    rule: stored.rule,
    time: stored.time,
    data,
    body: body === undefined ? data.message.payload : restoreBytes(body),
    formatted: !stored.unformatted,
    refusal: stored.refusal,
    title: stored.title,
    image: stored.image,
    priority: stored.priority,
    severity: stored.severity,
    maxAge: stored.maxAge,
    resent: stored.resent,
    fallback: fallback && restoreDelivery(fallback, target),
  };
}
