import { describe, expect, it } from 'vitest';
import { type BlobStore, restoreData, storeData } from '../../src/message/codec.js';
import { Data } from '../../src/message/data.js';
import type { Delivery } from '../../src/message/delivery.js';
import { Message } from '../../src/message/message.js';
import { deliveryBytes } from '../../src/message/size.js';
import { DateTime } from '../../src/text/objects.js';
import { float, type Value } from '../../src/text/value.js';

const plain = new Data(new Message('a', '{"raw": 1, "_time": "x", "_count": "y"}', 0));

describe('data with a document', () => {
  it('has its keys as fields in place of those of the payload, under what is added', () => {
    const data = plain.withDocument({ t: float(21), h: 5 }).with({ h: 6 });
    expect(['t', 'h', 'raw', 'payload'].map((name) => data.get(name))).toEqual([
      float(21),
      6,
      undefined,
      plain.message.payload,
    ]);
    expect(data.get('_json')).toEqual({ t: float(21), h: 5 });
    expect(data.fields()).not.toHaveProperty('raw');
  });

  it.each<[Value, string | Buffer]>([
    [{ t: float(21), u: '°C', n: Number.NaN }, '{"t": 21.0, "u": "°C", "n": null}'],
    [true, 'true'],
    [null, 'null'],
    ['text', 'text'],
    [Uint8Array.of(255), Buffer.of(255)],
  ])('sends %j without a format', (document, body) => {
    expect(plain.withDocument(document).body).toEqual(body);
  });

  it.each<[Value]>([[{ t: float(21), $: ['blob', 1], n: 2n ** 63n }], [null], [0]])('is stored: %#', (document) => {
    const stored = JSON.stringify(storeData(plain.withDocument(document)));
    expect(restoreData(JSON.parse(stored)).json).toEqual(document);
  });

  it('is stored apart when it is large, and counted once for the items of a message', () => {
    const data = plain.withDocument({ text: 'x'.repeat(10_000) });
    const values: Value[] = [];
    const blobs: BlobStore = {
      put: (_message, value) => ({ $: ['blob', values.push(value) - 1, 0, 'value'] }),
      get: ({ $ }) => values[$[1]] ?? null,
      message: () => data.message,
    };
    const stored = storeData(data, blobs);
    expect(JSON.stringify(stored).length).toBeLessThan(200);
    expect(restoreData(stored, blobs).json).toBe(data.document);

    const item = (n: number): Delivery => ({
      target: 't',
      rule: 'r',
      time: 0,
      data: data.with({ _item: n }),
      body: String(n),
      formatted: false,
    });
    expect(deliveryBytes(item(1))).toBeGreaterThan(10_000);
    expect(deliveryBytes(item(2), item(1))).toBeLessThan(200);
  });
});

describe('_time and _count', () => {
  it('are ordinary keys until a step sets them', () => {
    expect([plain.get('_time'), plain.get('_count'), plain.time]).toEqual(['x', 'y', undefined]);
    const time = new DateTime('2024-05-01T10:00:00+00:00');
    const data = plain.with({ _time: time, _count: 3 }).withDocument({ _time: 1, _count: 1 });
    expect([data.get('_time'), data.get('_count'), data.time]).toEqual([time, 3, time]);
  });
});
