import { existsSync } from 'node:fs';
import path from 'node:path';
import protobuf, { type Field, type Long, type Namespace, type Root, type Type } from 'protobufjs';
import { describeError } from '../../base/errors.js';
import { readTextFile } from '../../text/encoding.js';
import { type Dict, dictOf, float, type Value } from '../../text/value.js';
import { type Decoder, textSetting } from '../contract.js';
import { inputBytes } from '../input.js';
import { ValueCount } from '../limits.js';
import { boundedReader, longValue } from '../protobuf-wire.js';
import { float32, timeAt } from '../values.js';

type WireMessage = Record<string, unknown>;

/** An import is looked for beside the file that has it, and then beside the first file. */
function loadSchema(file: string): Root {
  // protobufjs says less about a file that cannot be read.
  readTextFile(file);
  const root = new protobuf.Root();
  root.resolvePath = (origin, target) => {
    const beside = path.resolve(path.dirname(origin), target);
    return existsSync(beside) ? beside : path.resolve(path.dirname(file), target);
  };
  try {
    return root.loadSync(file, { keepCase: true });
  } catch (error) {
    const problem = describeError(error);
    throw new Error(problem.includes(file) ? problem : `${file}: ${problem}`);
  }
}

function typesIn({ nestedArray }: Namespace): Type[] {
  return nestedArray.flatMap((nested) => [
    ...(nested instanceof protobuf.Type ? [nested] : []),
    ...('nestedArray' in nested ? typesIn(nested as Namespace) : []),
  ]);
}

/** The package may be left out where that leaves no doubt. */
function findType(root: Root, name: string): Type {
  const types = typesIn(root);
  const wanted = name.startsWith('.') ? name : `.${name}`;
  const exact = types.find(({ fullName }) => fullName === wanted);
  const [found, ...others] = exact ? [exact] : types.filter(({ fullName }) => fullName.endsWith(wanted));
  if (found && others.length === 0) return found;
  const names = (found ? [found, ...others] : types).map(({ fullName }) => fullName.slice(1)).join(', ');
  throw new Error(found ? `${name} can be any of ${names}` : `the file has no message ${name}; it has ${names}`);
}

/** What a message of Google's well-known types stands for. */
function wellKnown({ name }: Type, fields: Dict): Value {
  const seconds = (): number => Number(fields.seconds ?? 0) + Number(fields.nanos ?? 0) / 1e9;
  if (name === 'Timestamp') return timeAt(Number(fields.seconds ?? 0) * 1000 + Number(fields.nanos ?? 0) / 1e6);
  if (name === 'Duration') return float(seconds());
  if (name === 'Value' && 'nullValue' in fields) return null;
  return name.endsWith('Value') || name === 'Struct' ? (Object.values(fields)[0] ?? null) : fields;
}

function single({ type, resolvedType }: Field, wire: unknown, count: ValueCount): Value {
  count.add();
  if (resolvedType instanceof protobuf.Type) return messageValue(resolvedType, wire as WireMessage, count);
  if (resolvedType) return resolvedType.valuesById[wire as number] ?? (wire as number);
  if (type === 'float') return float32(Math.fround(wire as number));
  if (type === 'double') return float(wire as number);
  if (type === 'bytes') return Buffer.from(wire as Uint8Array);
  return typeof wire === 'object' ? longValue(wire as Long) : (wire as Value);
}

/** protobufjs keeps a 64-bit key as its eight bytes. */
function mapKey(keyType: string, key: string): string {
  if (!keyType.endsWith('64')) return key;
  return String(longValue(protobuf.util.longFromHash(key) as Long, !/^(uint|fixed)/.test(keyType)));
}

function fieldValue(field: Field, wire: unknown, count: ValueCount): Value {
  if (field instanceof protobuf.MapField) {
    const entries = Object.entries(wire as WireMessage);
    return dictOf(entries.map(([key, item]) => [mapKey(field.keyType, key), single(field, item, count)]));
  }
  return field.repeated ? (wire as unknown[]).map((item) => single(field, item, count)) : single(field, wire, count);
}

/** Proto3 sends no zero, so a plain field that is absent is one. An optional field or a message is then left out. */
function isKnown(field: Field, message: WireMessage): boolean {
  if (Object.hasOwn(message, field.name) || field.options?.default !== undefined) return true;
  return !field.hasPresence && !(field.resolvedType instanceof protobuf.Type);
}

function messageValue(type: Type, message: WireMessage, count: ValueCount): Value {
  const known = type.fieldsArray.filter((field) => isKnown(field, message));
  count.add(0, known.length);
  const fields = dictOf(known.map((field) => [field.name, fieldValue(field, message[field.name], count)]));
  return type.fullName.startsWith('.google.protobuf.') ? wellKnown(type, fields) : fields;
}

export default {
  usage: 'bytes, file, type',
  arity: [3, 3],
  prepare(site, host) {
    const root = textSetting(site, 1, (name) => loadSchema(host.resolvePath(name)));
    const type = textSetting(site, 2, (name) => findType(root, name));
    return (input) => {
      const bytes = inputBytes(input);
      const reader = boundedReader(bytes);
      reader.discardUnknown = false;
      const message = type.decode(reader) as unknown as WireMessage & { $unknowns?: Uint8Array[] };
      // Other data often reads as unknown fields, and would pass for a reading of all zeros.
      if (message.$unknowns?.reduce((total, { length }) => total + length, 0) === bytes.length) {
        throw new Error(`it has no field of ${type.name}`);
      }
      return messageValue(type, message, new ValueCount());
    };
  },
} satisfies Decoder;
