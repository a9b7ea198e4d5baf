import type { AlertRecord } from '../../alerts/alert.js';
import { formatDuration } from '../../base/units.js';
import { restoreData, storeData } from '../../message/codec.js';
import type { Data } from '../../message/data.js';
import type { Run } from '../run.js';
import { Drop, type Step } from '../step.js';
import { type AlertDraft, AlertTable } from './firing.js';
import { keyedTable } from './key.js';

const REPLAYED = new Drop('silent_for', 'a retained message comes from the broker, and is no sign of life');

interface SilenceRecord extends AlertRecord {
  /** The last message, on the clock of `Hearing`. */
  heard?: number;
}

/** Whether the rule would count a message with this data as heard. */
export type Admits = (data: Data, run: Run) => boolean;

class SilenceTable extends AlertTable<SilenceRecord> {
  constructor(
    alert: AlertDraft,
    period: number,
    private readonly admits: Admits | undefined,
  ) {
    super(keyedTable(alert.draft, 'silence'), alert, ({ heard = 0 }, { hearing }) => hearing.whenAt(heard + period));
  }

  /** A device that an edit of `when` leaves out would seem silent, however often it reports. */
  override fits(record: SilenceRecord, key: string, run: Run): boolean {
    if (!super.fits(record, key, run)) return false;
    return !this.admits || !record.data || this.admits(restoreData(record.data, run.blobs), run);
  }
}

/** `silent_for`: each message makes its key pending anew. */
export function silenceStep(alert: AlertDraft, period: number, admits?: Admits): Step & { alerts: AlertTable } {
  const heard = new Drop('silent_for', `the alert fires if nothing more is heard for ${formatDuration(period)}`);
  const alerts = new SilenceTable(alert, period, admits);
  return {
    alerts,
    tables: [alerts, alerts.ids],
    apply(item, run) {
      const { hearing } = run.context;
      const known = run.recall(alerts, item.key);
      const ignored = known && item.data.message.retain ? REPLAYED : alerts.outdated(known, run);
      if (ignored) return ignored;
      run.remember(alerts, item.key, {
        at: run.time,
        phase: 'pending',
        heard: hearing.now(),
        seen: run.seen,
        data: storeData(item.data, run.blobs),
      });
      return known?.since === undefined ? heard : alerts.resolve(item, known, run);
    },
  };
}
