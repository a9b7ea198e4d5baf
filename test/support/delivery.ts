import { onTestFinished } from 'vitest';
import { createMask } from '../../src/base/secrets.js';
import type { QueueLimits } from '../../src/delivery/capacity.js';
import { Dispatcher } from '../../src/delivery/dispatcher.js';
import { openStorage } from '../../src/journal/storage.js';
import type { Delivery } from '../../src/message/delivery.js';
import type { Connection } from '../../src/service/contract.js';
import { defineService, z } from '../../src/service/index.js';
import { policySchema } from '../../src/service/policy.js';
import type { Target } from '../../src/service/target.js';
import { recordingLogger } from './logger.js';
import { sampleDelivery } from './service.js';

/** A target whose service does what the test says. */
export function scriptedTarget(id: string, connection: Connection<unknown>, policy = {}): Target {
  const definition = defineService({
    summary: id,
    options: z.object({}),
    address: z.unknown(),
    example: '',
    open: () => connection,
  });
  const service = { name: id, definition, options: {}, policy: policySchema.parse(policy) };
  return { id, label: id, name: id, address: undefined, service };
}

export function delivery(target: string, payload: string | Buffer, more: Partial<Delivery> = {}): Delivery {
  return { ...sampleDelivery({ payload, time: Date.now() }, { id: target }), ...more };
}

/** The real journal in a folder, with lanes to these targets. */
export function openDelivery(folder: string, targets: Target[], limits: Partial<QueueLimits> = {}) {
  const log = recordingLogger();
  const events: string[] = [];
  const storage = openStorage({ state_dir: folder, clientid: 'test' }, log);
  const { journal } = storage;
  const dispatcher = new Dispatcher(
    journal,
    {
      log,
      mask: createMask(new Set(['s3cret'])),
      raise: (event) => void events.push(event),
      broker: { publish: async () => new Map() },
    },
    { max_queue: 2 ** 30, when_full: 'pause', ...limits },
  );
  void dispatcher.configure(targets);
  let closing: Promise<void> | undefined;
  const close = (grace = 5000) => {
    closing ??= dispatcher.stop(grace).then(() => storage.close());
    return closing;
  };
  onTestFinished(() => close(0));
  return {
    journal,
    dispatcher,
    log,
    events,
    close,
    enqueue: (target: string, ...payloads: string[]) => {
      for (const payload of payloads) dispatcher.outbox.enqueue(delivery(target, payload));
    },
    /** Oldest first, as `payload: reason`. */
    dead: () =>
      journal.deadLetters
        .list({}, 10_000)
        .map((letter) => `${journal.deadLetters.read(letter).body}: ${letter.reason}`)
        .reverse(),
  };
}

export function numbered(count: number, from = 0) {
  return Array.from({ length: count }, (_, index) => String(from + index));
}
