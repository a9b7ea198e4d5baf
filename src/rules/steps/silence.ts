import { formatDuration } from '../../base/units.js';
import { storeData } from '../../message/codec.js';
import { Drop, type Step } from '../step.js';
import { type AlertDraft, type AlertRecord, Firing } from './firing.js';
import { keyedScope } from './key.js';

const REPLAYED = new Drop('silent_for', 'a retained message comes from the broker, and is no sign of life');

interface SilenceRecord extends AlertRecord {
  /** The last message, on the clock of `Presence`. */
  heard: number;
}

/** `silent_for`: each message makes its key pending anew. */
export function silenceStep(alert: AlertDraft, period: number): Step {
  const heard = new Drop('silent_for', `the alert fires if nothing more is heard for ${formatDuration(period)}`);
  const memory = new Firing<SilenceRecord>(keyedScope(alert.draft, 'silence'), alert, (record, { presence }) =>
    presence.whenAt(record.heard + period),
  );
  return {
    queue: memory.scope,
    memories: [memory],
    apply(item, run) {
      const known = run.recall(memory, item.key);
      if (known && item.data.message.retain) return REPLAYED;
      const now = run.surroundings.presence.now();
      run.remember(memory, item.key, { at: run.time, phase: 'pending', heard: now, data: storeData(item.data) });
      return known?.since === undefined ? heard : memory.clear(item, 'silent_for');
    },
  };
}
