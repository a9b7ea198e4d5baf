import { mutedUntil } from '../../alerts/mutes.js';
import { formatDuration } from '../../base/units.js';
import { restoreDelivery, type StoredDelivery, storeDelivery } from '../../message/codec.js';
import { type Delivery, SEVERITIES } from '../../message/delivery.js';
import { sizeOf } from '../../message/size.js';
import type { StateRecord } from '../../state/table.js';
import { sortable, tableName } from '../../state/table-names.js';
import { decodeText } from '../../text/encoding.js';
import type { Period } from '../period.js';
import type { Run } from '../run.js';
import { Drop, type Pipeline, RuleItem, type RuleTable, type Step } from '../step.js';

/** A digest that reaches one of these is sent early, and the next one begins. */
const MAX_LINES = 10_000;
const MAX_BYTES = 8 * 2 ** 20;

/** Keyed by the list of its targets, in JSON. `at` is when its first line came. */
interface Digest extends StateRecord {
  lines: number;
  bytes: number;
}

/** Keyed by its digest's key and its number. A record of its own, so that a new line does not rewrite the others. */
interface Line extends StateRecord {
  /** One for each of the digest's targets. */
  deliveries: StoredDelivery[];
}

/** Without a period, the digests are sent at once. */
export function digestStep(rule: string, period?: Period): Step {
  const when =
    period?.duration === undefined ? `by the clock (${period?.source})` : `after ${formatDuration(period.duration)}`;
  const collected = new Drop('digest', `it is a line of the digest that is sent ${when}`);
  const lines: RuleTable<Line> = { name: tableName('digest-rows', rule), boundsItself: true };
  const digests: RuleTable<Digest> = {
    name: tableName('digest', rule),
    boundsItself: true,
    due: ({ at }, { state }) => (period === undefined ? 0 : Math.max(period.dueAfter(at), mutedUntil(state, rule))),
    wake: (key, _, run) => close(key, run),
  };

  function close(key: string, run: Run): RuleItem[] {
    const rows = run.recallAll(lines, `${key} `);
    for (const [lineKey] of rows) run.forget(lines, lineKey);
    run.forget(digests, key);
    const deliveries = (JSON.parse(key) as string[]).flatMap((target, column) => {
      const stored = rows.flatMap(([, line]) => line.deliveries[column] ?? []);
      const parts = stored.map((one) => restoreDelivery(one, target, run.blobs));
      return parts.length > 0 ? joined(parts, run.time) : [];
    });
    return deliveries[0] ? [Object.assign(new RuleItem(deliveries[0].data, 'digest'), { deliveries })] : [];
  }

  return {
    tables: [digests, lines],
    apply(item, run) {
      const fit = item.deliveries.filter(({ refusal }) => refusal === undefined);
      // What a target cannot take must not spoil its whole digest, and goes on to the dead letters alone.
      item.deliveries = item.deliveries.filter(({ refusal }) => refusal !== undefined);
      const refused = item.deliveries.length > 0 ? [item] : [];
      if (fit.length === 0) return refused;

      const key = JSON.stringify(fit.map(({ target }) => target));
      const before = run.recall(digests, key) ?? { at: run.time, lines: 0, bytes: 0 };
      const bytes = fit.reduce((sum, { body }) => sum + body.length, before.bytes + dataBytes(item, run));
      const digest = { at: before.at, lines: before.lines + 1, bytes };
      const deliveries = fit.map((delivery) => storeDelivery(delivery, run.blobs));
      run.remember(lines, `${key} ${sortable(before.lines)}`, { at: run.time, deliveries });
      run.remember(digests, key, digest);
      if (digest.lines >= MAX_LINES || bytes >= MAX_BYTES) return [...refused, ...close(key, run)];
      return refused.length > 0 ? refused : collected;
    },
  };
}

/** The items of one message share its payload and document, so only the first is charged for that. */
function dataBytes(item: RuleItem, run: Run): number {
  const { message, added = {}, document } = item.data;
  if (item !== run.items[0]) return sizeOf(added);
  return message.payload.length + (document === undefined ? 0 : sizeOf(document)) + sizeOf(added);
}

/** The most urgent line, or the first of them, lends the whole its title, priority and data. */
function joined(parts: Delivery[], time: number): Delivery {
  const severity = (part: Delivery): number => SEVERITIES.indexOf(part.severity ?? 'info');
  const lead = parts.reduce((most, part) =>
    ((part.priority ?? 0) - (most.priority ?? 0) || severity(part) - severity(most)) > 0 ? part : most,
  );
  const lines = parts.map(({ body }) => (typeof body === 'string' ? body : decodeText(body)).replace(/\r?\n$/, ''));
  const alerts = parts.flatMap((part) => part.alerts ?? []);
  return { ...lead, time, body: lines.join('\n'), formatted: true, alerts: alerts.length > 0 ? alerts : undefined };
}

/** Sends at once what a rule had collected when its `digest` was removed. */
export function leftoverDigest(rule: string): Pipeline {
  return { rule, select: [], act: [digestStep(rule)], reach: undefined };
}
