import { formatDuration } from '../../base/units.js';
import { restoreDelivery, type StoredDelivery, storeDelivery } from '../../message/codec.js';
import { type Delivery, SEVERITIES } from '../../message/delivery.js';
import { decodeText } from '../../text/encoding.js';
import type { Run } from '../run.js';
import { mutedUntil } from '../state/mutes.js';
import { scopeName } from '../state/scopes.js';
import type { Timed } from '../state/store.js';
import { Drop, Item, type Memory, type Pipeline, type Step } from '../step.js';

/** A digest that reaches one of these is sent early, and the next one begins. */
const MAX_LINES = 10_000;
const MAX_BYTES = 8 * 2 ** 20;

/** Keyed by the list of its targets, in JSON. `at` is when its first line came. */
interface Digest extends Timed {
  lines: number;
  bytes: number;
}

/** Keyed by its number and its digest's key. A record of its own, so that a new line does not rewrite the others. */
interface Line extends Timed {
  /** One for each of the digest's targets. */
  deliveries: StoredDelivery[];
}

export function digestStep(rule: string, period: number): Step {
  const collected = new Drop('digest', `it is a line of the digest that is sent after ${formatDuration(period)}`);
  const lines: Memory<Line> = { scope: scopeName('digest-lines', rule), unlimited: true };
  const digests: Memory<Digest> = {
    scope: scopeName('digest', rule),
    unlimited: true,
    due: ({ at }, { store }) => Math.max(at + period, mutedUntil(store, rule)),
    wake: close,
  };

  function close(key: string, digest: Digest, run: Run): Item[] {
    const rows = Array.from({ length: digest.lines }, (_, index) => {
      const line = run.recall(lines, `${index} ${key}`);
      run.forget(lines, `${index} ${key}`);
      return line?.deliveries ?? [];
    });
    run.forget(digests, key);
    const deliveries = (JSON.parse(key) as string[]).flatMap((target, column) => {
      const parts = rows.flatMap((row) => row[column] ?? []).map((stored) => restoreDelivery(stored, target));
      return parts.length > 0 ? joined(parts, run.time) : [];
    });
    return deliveries[0] ? [Object.assign(new Item(deliveries[0].data, 'digest'), { deliveries })] : [];
  }

  return {
    queue: digests.scope,
    memories: [digests, lines],
    apply(item, run) {
      const fit = item.deliveries.filter(({ refusal }) => refusal === undefined);
      // What a target cannot take must not spoil its whole digest, and goes on to the dead letters alone.
      item.deliveries = item.deliveries.filter(({ refusal }) => refusal !== undefined);
      const refused = item.deliveries.length > 0 ? [item] : [];
      if (fit.length === 0) return refused;

      const key = JSON.stringify(fit.map(({ target }) => target));
      const before = run.recall(digests, key) ?? { at: run.time, lines: 0, bytes: 0 };
      const bytes = fit.reduce((sum, { body, data }) => sum + body.length + data.message.payload.length, before.bytes);
      const digest = { at: before.at, lines: before.lines + 1, bytes };
      run.remember(lines, `${before.lines} ${key}`, { at: run.time, deliveries: fit.map(storeDelivery) });
      run.remember(digests, key, digest);
      if (digest.lines >= MAX_LINES || bytes >= MAX_BYTES) return [...refused, ...close(key, digest, run)];
      return refused.length > 0 ? refused : collected;
    },
  };
}

/** The most urgent line, or the first of them, lends the whole its title, priority and data. */
function joined(parts: Delivery[], time: number): Delivery {
  const severity = (part: Delivery): number => SEVERITIES.indexOf(part.severity ?? 'info');
  const lead = parts.reduce((most, part) =>
    ((part.priority ?? 0) - (most.priority ?? 0) || severity(part) - severity(most)) > 0 ? part : most,
  );
  const lines = parts.map(({ body }) => (typeof body === 'string' ? body : decodeText(body)).replace(/\r?\n$/, ''));
  return { ...lead, time, body: lines.join('\n'), formatted: true };
}

/** Sends at once what a rule had collected when its `digest` was removed. */
export function leftoverDigest(rule: string): Pipeline {
  return { rule, select: [], act: [digestStep(rule, 0)], reach: undefined };
}
