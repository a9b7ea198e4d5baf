// Notices lost Sparkplug messages, and asks nodes to repeat their births.
import { counted } from '../../base/units.js';
import { type SparkplugTopic, writeTopic } from '../../decoders/sparkplug/topic.js';
import { rebirthCommand, type WirePayload } from '../../decoders/sparkplug/wire.js';
import { publicationAsDelivery } from '../../functions/publications.js';
import type { StateRecord } from '../../state/table.js';
import { tableName } from '../../state/table-names.js';
import type { Draft } from '../compile/draft.js';
import type { Run } from '../run.js';
import type { RuleTable } from '../step.js';

/** `seq` counts from 0 to 255 across a node and its devices, and starts over. */
const SEQ_VALUES = 256;
/** How long a message that was overtaken may take before it counts as lost. */
const REORDER_TIMEOUT_MS = 5000;
/** A node sends its births to every subscriber, so it is asked no more often than this. */
const REBIRTH_INTERVAL_MS = 30_000;

/** While there is a gap, `at` is when that began. */
interface NodeSequence extends StateRecord {
  /** The `seq` that should come next. */
  next?: number | undefined;
  gap?: { missing: number[]; topic: SparkplugTopic } | undefined;
  /** When the node was last asked for a rebirth. */
  asked?: number | undefined;
}

/** The record after a message that is no birth of the node. */
function advanced(last: NodeSequence | undefined, seq: number, topic: SparkplugTopic, time: number): NodeSequence {
  const { next: expected = seq, gap, asked } = last ?? {};
  const skipped = (seq - expected + SEQ_VALUES) % SEQ_VALUES;
  const following = (seq + 1) % SEQ_VALUES;
  if (skipped === 0 && !gap) return { at: time, next: following, asked };
  const isOld = skipped === SEQ_VALUES - 1 || (skipped > 0 && gap?.missing.includes(seq));
  const passed = Array.from({ length: isOld ? 0 : skipped }, (_, index) => (expected + index) % SEQ_VALUES);
  const earlier = gap?.missing.filter((one) => !isOld || one !== seq) ?? [];
  const missing = [...new Set([...earlier, ...passed])];
  return {
    at: gap && last ? last.at : time,
    next: isOld ? expected : following,
    gap: missing.length > 0 ? { missing, topic: gap?.topic ?? topic } : undefined,
    asked,
  };
}

export class NodeSequences {
  readonly table: RuleTable<NodeSequence>;
  readonly #mayAsk: boolean;

  /** @param seesAll false for a rule that misses some of a node's messages by design, and so cannot tell a gap */
  constructor(
    { section, options }: Draft,
    private readonly seesAll: boolean,
  ) {
    this.#mayAsk = options.rebirth ?? false;
    this.table = {
      name: tableName('sparkplug-sequences', section.name),
      due: ({ at, gap }) => gap && at + REORDER_TIMEOUT_MS,
      wake: (key, { gap, ...record }, run) => {
        run.remember(this.table, key, record);
        if (!gap) return [];
        const lost = `${counted(gap.missing.length, 'message')} of the node ${gap.topic.node} did not arrive`;
        run.warnSparingly('gap', { topic: writeTopic(gap.topic) }, lost);
        this.askForRebirth(key, gap.topic, run);
        return [];
      },
    };
  }

  /** Takes note of a message's `seq`. No delivery waits for that to be on disk. */
  follow(key: string, topic: SparkplugTopic, payload: WirePayload, run: Run): void {
    const isOfNode = topic.device === undefined;
    if (!this.seesAll || !payload.seq || (isOfNode && topic.kind === 'DEATH')) return;
    const last = run.peek(this.table, key);
    const before = isOfNode && topic.kind === 'BIRTH' ? { at: run.time, asked: last?.asked } : last;
    run.rememberLoosely(this.table, key, advanced(before, payload.seq.low & 0xff, topic, run.time));
  }

  askForRebirth(key: string, topic: SparkplugTopic, run: Run): void {
    if (!this.#mayAsk) return;
    const record = run.recall(this.table, key) ?? { at: run.time };
    if (record.asked !== undefined && Math.abs(run.time - record.asked) < REBIRTH_INTERVAL_MS) return;
    run.remember(this.table, key, { ...record, asked: run.time });
    const command = writeTopic({ ...topic, kind: 'CMD', device: undefined });
    const delivery = publicationAsDelivery({
      topic: command,
      payload: rebirthCommand(run.time),
      qos: 0,
      retain: false,
    });
    run.send({ ...delivery, rule: run.pipeline.rule, time: run.time });
  }
}
