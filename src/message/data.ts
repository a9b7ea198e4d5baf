import { type Dict, isDict, own, type Scope, type Value } from '../text/value.js';
import type { Message } from './message.js';
import { timeFields } from './time-fields.js';

/** Names that can be asked for. No payload overrides them, and they are not among the listed fields. */
const RESERVED = new Map<string, (data: Data) => Value | undefined>([
  ['_topic', ({ message }) => message.topic],
  ['_levels', ({ message }) => message.topic.split('/')],
  ['_json', ({ message }) => message.json],
  ['_qos', ({ message }) => message.qos],
  ['_retain', ({ message }) => message.retain],
  ['_properties', ({ message }) => message.properties ?? {}],
  ['_item', ({ added }) => added && own(added, '_item')],
  ['_suppressed', ({ added }) => (added && own(added, '_suppressed')) ?? 0],
]);

export const RESERVED_NAMES: readonly string[] = [...RESERVED.keys()];

/** The fields that every message has. */
export function builtInFields({ topic, payload, time }: Message): Dict {
  return { topic, payload, ...timeFields(time) };
}

/**
 * A message as one rule sees it: built-in fields, under the keys of a JSON payload, under what the rule added.
 * The layers are kept apart, so that a rule copies nothing and the journal stores only what it cannot derive.
 */
export class Data implements Scope {
  constructor(
    readonly message: Message,
    /** From functions, `each`, named topic levels and `set`. */
    readonly added?: Dict,
    /** The names in `added` that are topic levels. */
    readonly levelNames: readonly string[] = [],
  ) {}

  get(name: string): Value | undefined {
    const reserved = RESERVED.get(name);
    if (reserved) return reserved(this);
    const { added, message } = this;
    if (added && Object.hasOwn(added, name)) return added[name];
    const { json } = message;
    if (isDict(json) && Object.hasOwn(json, name)) return json[name];
    if (name === 'topic' || name === 'payload') return message[name];
    return name.startsWith('_') ? own(timeFields(message.time), name) : undefined;
  }

  fields(): Dict {
    const { json } = this.message;
    const fields = { ...builtInFields(this.message), ...(isDict(json) ? json : undefined), ...this.added };
    for (const name of RESERVED_NAMES) if (name in fields) delete fields[name];
    return fields;
  }

  /** This data with further fields on top. */
  with(fields: Dict): Data {
    return new Data(this.message, { ...this.added, ...fields }, this.levelNames);
  }
}
