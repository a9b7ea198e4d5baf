import { z } from 'zod';
import { duration } from '../base/schema.js';
import { formatDuration } from '../base/units.js';
import { Diagnostics } from '../config/diagnostics.js';
import { inertHost } from '../functions/contract.js';
import { loadSetup } from '../setup/setup.js';
import { maskTexts } from '../trial/report.js';
import type { Observed } from './observed.js';
import { type Operation, operation } from './operation.js';
import { queueOperations } from './queue.js';
import type { TrialView } from './reports.js';
import { queuesOf, statusReport } from './snapshot.js';

/** The user's functions are loaded afresh, so that a trial neither publishes nor disturbs their variables. */
async function tryMessage(daemon: Observed, sample: { topic: string; payload: string }): Promise<TrialView> {
  const { explain } = await import('../trial/explain.js');
  const setup = await loadSetup(daemon.setup.configuration, new Diagnostics(), inertHost(daemon.logger));
  try {
    return maskTexts(await explain(setup, sample), daemon.mask);
  } finally {
    await setup.close();
  }
}

/** All that can be asked of a running daemon. */
export function daemonOperations(daemon: Observed): Record<string, Operation> {
  const { instance, logger, mask } = daemon;
  const rule = z.string();
  return {
    ...queueOperations(queuesOf(daemon), mask),
    status: operation(z.object({}), () => statusReport(daemon)),
    try: operation(z.object({ topic: z.string(), payload: z.string() }), (sample) => tryMessage(daemon, sample)),
    mute: operation(z.object({ rule, duration }), async (asked) => {
      await instance.mute(asked.rule, asked.duration);
      logger.info(`Muted [${asked.rule}] for ${formatDuration(asked.duration)}`);
      return { rule: asked.rule, mutedUntil: Date.now() + asked.duration };
    }),
    unmute: operation(z.object({ rule }), async (asked) => {
      await instance.mute(asked.rule);
      logger.info(`Unmuted [${asked.rule}]`);
      return { rule: asked.rule };
    }),
  };
}
