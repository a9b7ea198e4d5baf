import { andThen } from '../../base/async.js';
import { formatSize } from '../../base/units.js';
import { deliveryBytes } from '../../message/size.js';
import { MessageRefused, type Step } from '../step.js';

/** What the items of one message may add to the queues for one rule. */
const MAX_BYTES = 128 * 2 ** 20;

/** Renders an item, and refuses the message once its items are too large together, as when each repeats the payload. */
export function limitedRenderStep(render: Step): Step {
  return {
    ...render,
    apply(item, run) {
      if (run.items.length === 1) return render.apply(item, run);
      return andThen(render.apply(item, run), (verdict) => {
        const [first] = item.deliveries;
        if (first) run.renderedBytes += deliveryBytes(first, run.items[0]?.deliveries[0]);
        if (run.renderedBytes <= MAX_BYTES) return verdict;
        throw new MessageRefused(`the texts and fields of its items are beyond the limit of ${formatSize(MAX_BYTES)}`);
      });
    },
  };
}
