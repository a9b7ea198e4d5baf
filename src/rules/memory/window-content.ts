// What a window keeps of its readings, and the message that it makes of that.
import { didYouMean } from '../../base/suggest.js';
import { Data, RESERVED_NAMES } from '../../message/data.js';
import { Message } from '../../message/message.js';
import { TextSyntaxError } from '../../text/errors.js';
import type { Stored } from '../../text/stored.js';
import { timeValue } from '../../text/time.js';
import { type Dict, dictOf, isDict, type Value } from '../../text/value.js';
import type { Draft } from '../compile/draft.js';
import type { Run } from '../run.js';
import type { Step } from '../step.js';
import { AGGREGATES, type Aggregate, isAggregateName } from './aggregates.js';
import { type Averages, addField, averagesOf, MAX_FIELDS } from './averages.js';
import type { Memory, RememberingExpression } from './memory.js';

const PREFIX = 'aggregate.';
const CALL = /^(\w+)\s*\((.*)\)(\s*[;#][^)]*)?$/s;

/** States of aggregates, by the calls as they are written, so that an edit of one leaves the others. */
export type AggregateStates = Record<string, Stored | undefined>;

export interface OpenWindow {
  start: number;
  end: number;
  count: number;
  /** The latest time of its readings, and the topic of that one. */
  newest: number;
  topic: string;
  fields: number;
  averages: Averages;
  aggregates: AggregateStates;
}

interface AggregateField {
  name: string;
  call: string;
  aggregate: Aggregate;
  argument: RememberingExpression;
}

/** The argument of the one call that an aggregate is, with spaces around it so that mistakes keep their place. */
function readCall(source: string): { aggregate: Aggregate; argument: string } {
  const [, name = '', argument = ''] = CALL.exec(source) ?? [];
  if (!name || /^[^(]*\)/.test(argument.replace(/'[^']*'|"[^"]*"/g, ''))) {
    throw new TextSyntaxError('write one function around it all, as in avg(temperature * 1.8 + 32)', 0);
  }
  if (!isAggregateName(name)) {
    const names = Object.keys(AGGREGATES);
    const fix = name === 'last' ? 'write latest' : (didYouMean(name, names) ?? `there are ${names.join(', ')}`);
    throw new TextSyntaxError(`${name} is no aggregate; ${fix}`, 0);
  }
  const given = name === 'count' && argument.trim() === '' ? 'True' : argument;
  return { aggregate: AGGREGATES[name], argument: ' '.repeat(source.indexOf('(') + 1) + given };
}

function compileAggregates({ section, diagnostics }: Draft, memory: Memory): AggregateField[] {
  return [...section.options].flatMap(([key, { place, text }]) => {
    if (!key.startsWith(PREFIX)) return [];
    const name = key.slice(PREFIX.length);
    if (name === '') diagnostics.error(place, 'aggregate. needs the name of a field', 'write aggregate.NAME = …');
    if ([...RESERVED_NAMES, '_count', '_time'].includes(name)) diagnostics.error(place, `${name} is built in`);
    const argument = memory.expression(key, (source) => readCall(source).argument);
    return argument ? { name, call: text, aggregate: readCall(text).aggregate, argument } : [];
  });
}

/** The fields of a reading. An item of `each` leaves out the lists and objects around it, which hold all the items. */
function fieldsOf({ json, added, message }: Data): Dict {
  if (!added || !Object.hasOwn(added, '_item')) {
    const own = isDict(json) ? json : { payload: json === undefined ? message.payload : json };
    return added ? { ...own, ...added } : own;
  }
  const around = Object.entries(isDict(json) ? json : {}).filter(([, one]) => !isDict(one) && !Array.isArray(one));
  const isFromObject = Object.hasOwn(added, '_key');
  return { ...(isFromObject ? undefined : dictOf(around)), ...added, ...(isDict(added._item) && { _item: null }) };
}

export class WindowContent {
  readonly #aggregates: AggregateField[];

  constructor(
    draft: Draft,
    memory: Memory,
    /** The fields that tell keys apart, and so are not averaged. */
    private readonly labels: readonly string[],
    private readonly levelNames: readonly string[],
  ) {
    this.#aggregates = compileAggregates(draft, memory);
  }

  get hasCounters(): boolean {
    return this.#aggregates.some(({ aggregate }) => aggregate.step);
  }

  get recallSteps(): Step[] {
    return this.#aggregates.flatMap(({ argument }) => argument.recall ?? []);
  }

  /** `counters` outlast the windows of a key, and are undefined for a reading that is older than one they have had. */
  add(window: OpenWindow, data: Data, time: number, counters: AggregateStates | undefined, run: Run): void {
    const isNewest = time >= window.newest;
    const adding = { isNewest, averagesNumbers: this.#aggregates.length === 0, fields: window.fields };
    const fields = fieldsOf(data);
    for (const name of Object.keys(fields)) {
      if (name !== '_time') addField(window.averages, name, fields[name] ?? null, adding, this.labels.includes(name));
    }
    if (adding.fields > MAX_FIELDS && window.fields <= MAX_FIELDS) {
      run.warn(data.message, `a window keeps ${MAX_FIELDS} fields, and leaves out the rest`);
    }
    window.fields = adding.fields;
    window.count++;
    if (isNewest) [window.newest, window.topic] = [time, data.message.topic];

    const before = window.aggregates;
    const counted = { ...counters };
    window.aggregates = {};
    for (const { call, aggregate, argument } of this.#aggregates) {
      let value = argument.evaluate(data, run);
      if (aggregate.step) {
        const [counter, rise] = counters ? aggregate.step(counted[call], value) : [];
        if (counters) counters[call] = counter;
        value = rise;
      }
      window.aggregates[call] = aggregate.add(before[call], value, time);
    }
  }

  /** Its payload is the fields as JSON, or the one value of readings that were no objects. */
  dataOf({ start, count, topic, averages, aggregates }: OpenWindow, time: number): Data {
    const results = this.#aggregates.flatMap(({ name, call, aggregate }): [string, Value][] => {
      const result = aggregate.result(aggregates[call]);
      return result === undefined ? [] : [[name, result]];
    });
    const isAdded = ([name]: [string, Value]): boolean => name.startsWith('_') || this.levelNames.includes(name);
    const names = this.#aggregates.map(({ name }) => name);
    const all = [...Object.entries(averagesOf(averages)).filter(([name]) => !names.includes(name)), ...results];
    const own = all.filter((field) => !isAdded(field));
    const added = { ...dictOf(all.filter(isAdded)), _count: count, _time: timeValue(start) ?? null };
    const [name, value = null] = own.length === 1 ? (own[0] ?? []) : [];
    const document = name === 'payload' ? value : dictOf(own);
    const { body } = new Data(new Message(topic, '', time), undefined, [], document);
    return new Data(new Message(topic, body, time), added, this.levelNames, document);
  }
}
