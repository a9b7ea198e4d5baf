// Rules with real Python functions, run without a broker.

import { describeError } from '../../src/base/errors.js';
import { Blobs } from '../../src/journal/blobs.js';
import { MemoryStore } from '../../src/journal/memory-store.js';
import { restoreDelivery, storeDelivery } from '../../src/message/codec.js';
import { classify } from '../../src/service/outcome.js';
import { ServiceSession } from '../../src/service/session.js';
import { Simulation } from '../../src/trial/simulation.js';
import { recordingLogger } from './logger.js';
import { setUp } from './setup.js';

/** Loads `ini`, which goes on from within `[defaults]`, beside these files. A `udf.py` holds its functions. */
export async function switchTo(ini: string, files: Record<string, string> = {}) {
  const functions = 'udf.py' in files ? 'functions = udf.py\n' : '';
  const setup = await setUp(`[defaults]\n${functions}${ini}\n[config:log]\ntargets = {'a': ['info'], 'b': ['info']}`, {
    files,
  });
  const simulation = new Simulation(setup.rules, 0);
  const blobs = new Blobs(new MemoryStore());
  const log = recordingLogger();
  return {
    ...setup,
    simulation,
    log,
    warnings: setup.diagnostics.sorted().map(({ message, fix }) => (fix ? `${message} (${fix})` : message)),
    /** Publishes, and hands the deliveries to their services. Gives how each ended. */
    async deliver(topic: string, payload = '') {
      const outcomes: string[] = [];
      for (const delivery of (await this.publish(topic, payload)).deliveries) {
        const target = setup.targets.all.find(({ id }) => id === delivery.target);
        const session = new ServiceSession(target.service, { log, broker: undefined });
        const journalled = restoreDelivery(
          JSON.parse(JSON.stringify(storeDelivery(delivery, blobs))),
          target.id,
          blobs,
        );
        const sending = session.send(target, [journalled]).finally(() => session.close());
        outcomes.push(
          await sending.then(
            () => 'delivered',
            (error) => `${classify(error)}: ${describeError(error)}`,
          ),
        );
      }
      return outcomes.join();
    },
    /** What the rules deliver and log for one message. */
    async publish(topic: string, payload = '') {
      await simulation.publish({ topic, payload });
      const traces = simulation.takeTraces();
      const deliveries = traces.flatMap(({ sent }) => sent.flatMap((each) => each.deliveries));
      return {
        deliveries,
        texts: deliveries.map(({ body }) => String(body)),
        logged: traces.flatMap((each) => each.warnings),
      };
    },
  };
}
