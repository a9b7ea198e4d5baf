// The Protobuf messages of Sparkplug B 3.0, as far as readings need them.
import protobuf, { type Long, type Type } from 'protobufjs';
import { inflate } from '../inflate.js';
import { MAX_PARSED_BYTES } from '../limits.js';
import { boundedReader } from '../protobuf-wire.js';

/** A value travels in one of these, whichever suits its type. */
export interface WireValue {
  int?: number;
  long?: Long;
  float?: number;
  double?: number;
  boolean?: boolean;
  text?: string;
  bytes?: Buffer;
  dataSet?: { columns: string[]; types: number[]; rows: { cells: WireValue[] }[] };
  template?: { members: WireMetric[]; isDefinition?: boolean };
}

export interface WireMetric extends WireValue {
  name?: string;
  alias?: Long;
  time?: Long;
  type?: number;
  isHistorical?: boolean;
  isNull?: boolean;
  properties?: { names: string[]; values: WireValue[] };
}

export interface WirePayload {
  time?: Long;
  metrics: WireMetric[];
  seq?: Long;
  uuid?: string;
  body?: Buffer;
}

const SCALARS = ['int uint32', 'long uint64', 'float float', 'double double', 'boolean bool', 'text string'];

/** Fields as `name type`, numbered from `first`. A type that ends in `[]` is repeated, and an empty text is a gap. */
function fields(first: number, ...written: string[]): Record<string, protobuf.IField> {
  const entries = written.flatMap((field, index): [string, protobuf.IField][] => {
    const [, name, type = '', isRepeated] = /^(\w+) (\w+)(\[\])?$/.exec(field) ?? [];
    return name ? [[name, { id: first + index, type, ...(isRepeated && { rule: 'repeated' }) }]] : [];
  });
  return Object.fromEntries(entries);
}

const MESSAGES = {
  Payload: fields(1, 'time uint64', 'metrics Metric[]', 'seq uint64', 'uuid string', 'body bytes'),
  Metric: {
    ...fields(1, 'name string', 'alias uint64', 'time uint64', 'type uint32', 'isHistorical bool'),
    ...fields(7, 'isNull bool', '', 'properties Properties'),
    ...fields(10, ...SCALARS, 'bytes bytes', 'dataSet DataSet', 'template Template'),
  },
  Properties: fields(1, 'names string[]', 'values Property[]'),
  Property: fields(3, ...SCALARS),
  DataSet: fields(2, 'columns string[]', 'types uint32[]', 'rows Row[]'),
  Row: fields(1, 'cells Cell[]'),
  Cell: fields(1, ...SCALARS),
  Template: fields(2, 'members Metric[]', '', '', 'isDefinition bool'),
};

function payloadType(): Type {
  const nested = Object.entries(MESSAGES).map(([name, fields]) => [name, { edition: 'proto2', fields }]);
  const root = protobuf.Root.fromJSON({ nested: Object.fromEntries(nested) });
  // protobufjs gives an absent field a default through the prototype. Here it must be undefined.
  for (const name of Object.keys(MESSAGES)) {
    const { ctor, fieldsArray } = root.lookupType(name);
    for (const field of fieldsArray) if (!field.repeated) Reflect.set(ctor.prototype, field.name, undefined);
  }
  return root.lookupType('Payload');
}

const PAYLOAD = payloadType();
const COMPRESSED = 'SPBV1.0_COMPRESSED';
const BOOLEAN = 11;

function decode(bytes: Buffer): WirePayload {
  return PAYLOAD.decode(boundedReader(bytes)) as unknown as WirePayload;
}

/** Throws for what is no payload. */
export function readPayload(bytes: Buffer): WirePayload {
  const payload = decode(bytes);
  if (payload.uuid === COMPRESSED && payload.body) return decode(inflate(payload.body, MAX_PARSED_BYTES));
  if (payload.metrics.length === 0 && !payload.time && !payload.seq) throw new Error('it is no Sparkplug B payload');
  return payload;
}

/** The command that makes a node repeat its births. */
export function rebirthCommand(time: number): Buffer {
  const metric = { name: 'Node Control/Rebirth', time, type: BOOLEAN, boolean: true };
  return Buffer.from(PAYLOAD.encode({ time, metrics: [metric] }).finish());
}
