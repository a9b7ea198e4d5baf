// `decode = from_sparkplug(…)`: one item for each time stamp, with the names and types of the last birth.
import { describeError } from '../../base/errors.js';
import { inputBytes } from '../../decoders/input.js';
import { bdSeqOf, type DeclaredMetric, declaredIn } from '../../decoders/sparkplug/birth.js';
import { plausibleTime, readingsOf, type SparkplugReading } from '../../decoders/sparkplug/readings.js';
import { coverageOf, readTopic, type SparkplugTopic, writeTopic } from '../../decoders/sparkplug/topic.js';
import { readPayload, type WirePayload } from '../../decoders/sparkplug/wire.js';
import { Data } from '../../message/data.js';
import { Message } from '../../message/message.js';
import type { StateRecord } from '../../state/table.js';
import { tableName } from '../../state/table-names.js';
import { DateTime } from '../../text/objects.js';
import { dictOf, type Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import { ALERT_OPTIONS, hasOption } from '../compile/options.js';
import type { Pattern } from '../compile/pattern.js';
import type { Run } from '../run.js';
import { Drop, RuleItem, type RuleTable, type Step, type Verdict } from '../step.js';
import { shortened } from './key.js';
import { NodeSequences } from './sparkplug-sequence.js';
import { undecodable } from './undecodable.js';

const NO_READING = new Drop('empty', 'commands and the state of a host are no readings');
const NO_METRIC = new Drop('empty', 'the payload has no metric');
const OLD_DEATH = new Drop('empty', 'the death belongs to another connection than the last birth');

/** The last birth of a node or device, until its death. */
interface Birth extends StateRecord {
  metrics: DeclaredMetric[];
  bdSeq?: string | undefined;
  device?: string | undefined;
}

/** One Sparkplug message on its way through the step. */
interface Arrival {
  data: Data;
  topic: SparkplugTopic;
  payload: WirePayload;
  nodeKey: string;
  /** The same for the births, data and deaths of a node or device. A device's key begins with that of its node. */
  key: string;
  run: Run;
}

/** The named levels are added by a later step. */
function itemOf(message: Message, key: string, reading: SparkplugReading, isOnline: boolean): RuleItem {
  const _time = DateTime.fromMilliseconds(reading.time);
  const added = { _time, _online: isOnline, _historical: reading.isHistorical };
  return new RuleItem(new Data(message, added, [], dictOf(reading.metrics)), 'message', key);
}

/** After a death no value is known, so each metric of the birth is null. */
function deathOf(message: Message, key: string, birth: Birth | undefined, time: number): RuleItem {
  const metrics = (birth?.metrics ?? []).map(([name]): [string, Value] => [name, null]);
  return itemOf(message, key, { time, isHistorical: false, metrics }, false);
}

/** What a rule that judges the current state makes of a historical value. */
function historyVerdict({ section }: Draft): Drop | undefined {
  const why = 'historical values are not the current state';
  if ([...ALERT_OPTIONS, 'silent_for'].some((name) => hasOption(section, name))) return new Drop('alert', why);
  return section.options.has('changed') ? new Drop('changed', why) : undefined;
}

class SparkplugStep implements Step {
  readonly tables: readonly RuleTable[];
  readonly #births: RuleTable<Birth>;
  readonly #sequences: NodeSequences;
  readonly #history: Drop | undefined;

  constructor(
    draft: Draft,
    seesAll: boolean,
    private readonly input: (data: Data, run: Run) => Value | Drop,
  ) {
    this.#births = { name: tableName('sparkplug-births', draft.section.name) };
    this.#sequences = new NodeSequences(draft, seesAll);
    this.#history = historyVerdict(draft);
    this.tables = [this.#births, this.#sequences.table];
  }

  readonly apply = ({ data }: RuleItem, run: Run): Verdict => {
    try {
      const topic = readTopic(data.message.topic);
      if (!topic || topic.kind === 'CMD') return NO_READING;
      const input = this.input(data, run);
      if (input instanceof Drop) return input;
      const nodeKey = shortened(`${topic.group}/${topic.node}`);
      const key = topic.device === undefined ? nodeKey : `${nodeKey}/${shortened(topic.device)}`;
      return this.#receive({ data, topic, payload: readPayload(inputBytes(input)), nodeKey, key, run });
    } catch (error) {
      return undecodable(`from_sparkplug() failed: ${describeError(error)}`, data.message, run);
    }
  };

  #receive(arrival: Arrival): Verdict {
    const { topic, payload, nodeKey, key, run } = arrival;
    const birth = run.peek(this.#births, key);
    // A message that has waited in a group may be from before the birth, whose aliases then say nothing about it.
    if (birth && birth.at > (run.lateSince ?? Number.POSITIVE_INFINITY)) {
      return topic.kind === 'DEATH' ? OLD_DEATH : this.#readings(arrival, undefined, false);
    }
    this.#sequences.follow(nodeKey, topic, payload, run);
    if (topic.kind === 'DATA') return this.#readings(arrival, birth, true);
    if (topic.kind === 'DEATH') return this.#death(arrival, birth);
    if (topic.device === undefined) this.#forgetDevices(key, run);
    const at = run.lateSince ?? run.time;
    const born: Birth = { at, metrics: declaredIn(payload.metrics), bdSeq: bdSeqOf(payload), device: topic.device };
    run.remember(this.#births, key, born);
    return this.#readings(arrival, born, false);
  }

  #readings({ data, topic, payload, nodeKey, key, run }: Arrival, birth: Birth | undefined, mayAsk: boolean): Verdict {
    const { readings, problem, needsBirth } = readingsOf(payload, birth?.metrics, run.time);
    if (mayAsk && (needsBirth || !birth)) this.#sequences.askForRebirth(nodeKey, topic, run);
    if (problem) {
      const why = needsBirth ? `${problem}; ${birth ? 'the last birth lacks it' : 'no birth has been seen'}` : problem;
      if (readings.length === 0) return undecodable(why, data.message, run);
      run.logSparingly('decode', data.message, why);
      run.drop(new Drop('decode', why));
    }
    if (readings.length === 0) return NO_METRIC;
    const items: RuleItem[] = [];
    for (const reading of readings) {
      if (reading.isHistorical && this.#history) run.drop(this.#history);
      else items.push(itemOf(data.message, key, reading, true));
    }
    return items;
  }

  /** A node's death is a will that was written when it connected, so its time is that of its arrival. */
  #death({ data, topic, payload, key, run }: Arrival, birth: Birth | undefined): Verdict {
    if (topic.device !== undefined) {
      run.forget(this.#births, key);
      return [deathOf(data.message, key, birth, plausibleTime(payload.time, run.time))];
    }
    const bdSeq = bdSeqOf(payload);
    if (bdSeq !== undefined && bdSeq !== (birth?.bdSeq ?? bdSeq)) return OLD_DEATH;
    run.forget(this.#births, key);
    run.forget(this.#sequences.table, key);
    const devices = this.#forgetDevices(key, run).map(([deviceKey, born]) => {
      const { payload: bytes, time } = data.message;
      const message = new Message(writeTopic({ ...topic, device: born.device }), bytes, time, data.message);
      return deathOf(message, deviceKey, born, run.time);
    });
    return [deathOf(data.message, key, birth, run.time), ...devices];
  }

  #forgetDevices(nodeKey: string, run: Run): [key: string, birth: Birth][] {
    const devices = run.recallAll(this.#births, `${nodeKey}/`);
    for (const [key] of devices) run.forget(this.#births, key);
    return devices;
  }
}

/** `input` gives the bytes of the payload. */
export function sparkplugStep(
  draft: Draft,
  pattern: Pattern | undefined,
  input: (data: Data, run: Run) => Value | Drop,
): Step {
  const { section, diagnostics, options } = draft;
  const { hasBirths, hasAll } = coverageOf(pattern?.filter ?? '#');
  if (!hasBirths) {
    const { place } = section.options.get('topic') ?? section;
    const message = 'this topic leaves out the births, which give the metrics their names and types';
    diagnostics.report(options.rebirth ? 'error' : 'warning', {
      place,
      message,
      fix: 'write + for the type of message',
    });
  }
  return new SparkplugStep(draft, hasAll && !section.options.has('filter'), input);
}
