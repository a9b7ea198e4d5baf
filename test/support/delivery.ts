import { onTestFinished } from 'vitest';
import { nextTurn } from '../../src/base/async.js';
import { Reporter } from '../../src/base/reporter.js';
import { createMask } from '../../src/base/secrets.js';
import { Core } from '../../src/core.js';
import type { QueueLimits } from '../../src/delivery/capacity.js';
import { TargetRecords } from '../../src/delivery/monitor.js';
import { Senders } from '../../src/delivery/senders.js';
import { openStorage } from '../../src/journal/storage.js';
import type { Delivery } from '../../src/message/delivery.js';
import { RuleActivity } from '../../src/rules/runner.js';
import type { Connection } from '../../src/service/contract.js';
import { defineService, z } from '../../src/service/index.js';
import { policySchema } from '../../src/service/policy.js';
import type { Target } from '../../src/service/target.js';
import { queueOperations } from '../../src/status/queue.js';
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

/** A core without rules on the real journal in a folder, with queues to these targets. */
export async function openDelivery(folder: string, targets: Target[], limits: Partial<QueueLimits> = {}) {
  const log = recordingLogger();
  const events: string[] = [];
  const storage = await openStorage({ state_dir: folder, clientid: 'test' }, log);
  const reporter = new Reporter(log, createMask(new Set(['s3cret']))).on('failover', (event) => events.push(event));
  const targetRecords = new TargetRecords();
  const core = new Core(storage.store, { reporter, targetRecords, activity: new RuleActivity() });
  const { journal, dispatcher, deadLetters } = core;
  const senders = new Senders({ log, broker: { publish: async () => new Map() } });
  const configure = (configured: Target[]) => {
    targets = configured;
    void senders.configure(targets);
    dispatcher.configure(senders.all);
  };
  dispatcher.capacity.limits = { max_queue: 2 ** 30, when_full: 'pause', ...limits };
  configure(targets);

  let closing: Promise<void> | undefined;
  const close = () => {
    closing ??= (async () => {
      do await nextTurn();
      while (!isFinished && [...dispatcher.queues.values()].some(({ isSending }) => isSending));
      await dispatcher.stop(0, 0);
      await journal.close();
      core.abandon();
      storage.folder.release();
    })();
    return closing;
  };
  let isFinished = false;
  onTestFinished(() => {
    isFinished = true;
    return close();
  });
  return {
    core,
    journal,
    dispatcher,
    log,
    events,
    configure,
    /** Lets the sends end that can begin now, and stops. */
    close,
    record: (label: string) => targetRecords.of(label),
    /** What the `queue` command does. */
    operations: queueOperations(
      { journal, deadLetters, dispatchers: () => [dispatcher], targets: () => targets },
      reporter.mask,
    ),
    enqueue: (target: string, ...payloads: string[]) => {
      for (const payload of payloads) dispatcher.enqueue(delivery(target, payload));
    },
    /** Oldest first, as `payload: reason`. */
    async dead() {
      await journal.attempted();
      return deadLetters
        .list({}, 10_000)
        .map((letter) => `${deadLetters.read(letter).body}: ${letter.reason}`)
        .reverse();
    },
  };
}

export function numbered(count: number, from = 0) {
  return Array.from({ length: count }, (_, index) => String(from + index));
}
