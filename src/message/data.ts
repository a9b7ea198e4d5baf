import { toJson } from '../text/json.js';
import { DateTime } from '../text/objects.js';
import { type Dict, isDict, own, type Scope, type Value } from '../text/value.js';
import type { Message } from './message.js';
import { timeFields } from './time-fields.js';

/** Names that can be asked for. No payload overrides them, and they are not among the listed fields. */
const RESERVED = new Map<string, (data: Data) => Value | undefined>([
  ['_topic', ({ message }) => message.topic],
  ['_levels', ({ message }) => message.topic.split('/')],
  ['_json', ({ json }) => json],
  ['_qos', ({ message }) => message.qos],
  ['_retain', ({ message }) => message.retain],
  ['_properties', ({ message }) => message.properties ?? {}],
  ['_item', ({ added }) => added && own(added, '_item')],
  ['_suppressed', ({ added }) => (added && own(added, '_suppressed')) ?? 0],
]);

/** Valid JSON, spaced as Python does. */
const DOCUMENT_JSON = { strict: true, base64: true, separators: [', ', ': '] };

export const RESERVED_NAMES: readonly string[] = [...RESERVED.keys()];

/** The fields that every message has. */
export function builtInFields({ topic, payload, time }: Message): Dict {
  return { topic, payload, ...timeFields(time) };
}

/**
 * A message as one rule sees it: built-in fields, under the keys of its JSON or document, under what the rule added.
 * The layers are kept apart, so that a rule copies nothing and the journal stores only what it cannot derive.
 */
export class Data implements Scope {
  constructor(
    readonly message: Message,
    /** From functions, `each`, named topic levels and `set`. A step that gives `_time` or `_count` puts them here. */
    readonly added?: Dict,
    /** The names in `added` that are topic levels. */
    readonly levelNames: readonly string[] = [],
    /** What `decode`, `merge` or `window` has put in place of the payload's JSON. */
    readonly document?: Value,
  ) {}

  /** The document, or else the payload's JSON. Undefined if there is neither. */
  get json(): Value | undefined {
    return this.document === undefined ? this.message.json : this.document;
  }

  /** What a rule without a format sends: the document, or else the payload. Text and bytes go as they are. */
  get body(): string | Buffer {
    const { document } = this;
    if (document === undefined) return this.message.payload;
    if (document instanceof Uint8Array) return Buffer.from(document);
    return typeof document === 'string' ? document : toJson(document, DOCUMENT_JSON);
  }

  /** The reading's own time, if a step has set `_time`. A key of that name in the payload is not it. */
  get time(): DateTime | undefined {
    const time = this.added?._time;
    return time instanceof DateTime ? time : undefined;
  }

  get(name: string): Value | undefined {
    const reserved = RESERVED.get(name);
    if (reserved) return reserved(this);
    const { added, message } = this;
    if (added && Object.hasOwn(added, name)) return added[name];
    const { json } = this;
    if (isDict(json) && Object.hasOwn(json, name)) return json[name];
    if (name === 'topic' || name === 'payload') return message[name];
    return name.startsWith('_') ? own(timeFields(message.time), name) : undefined;
  }

  fields(): Dict {
    const { json } = this;
    const fields = { ...builtInFields(this.message), ...(isDict(json) ? json : undefined), ...this.added };
    for (const name of RESERVED_NAMES) if (name in fields) delete fields[name];
    return fields;
  }

  /** This data with further fields on top. */
  with(fields: Dict): Data {
    return new Data(this.message, { ...this.added, ...fields }, this.levelNames, this.document);
  }

  /** This data with a document in place of the payload's JSON. Added fields stay on top of its keys. */
  withDocument(document: Value): Data {
    return new Data(this.message, this.added, this.levelNames, document);
  }
}
