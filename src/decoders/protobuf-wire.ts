// What Protobuf and Sparkplug share.
import protobuf, { type Long, type Reader } from 'protobufjs';
import { MAX_VALUES } from '../text/limits.js';
import { integer } from '../text/value.js';
import { checkSize, ValueCount } from './limits.js';

/** A reader that stops at the limits. protobufjs itself stops at a depth of 100. */
export function boundedReader(bytes: Buffer): Reader {
  checkSize(bytes);
  const reader = protobuf.Reader.create(bytes);
  if (bytes.length <= MAX_VALUES) return reader;
  const [count, readTag] = [new ValueCount(), reader.tag.bind(reader)];
  reader.tag = () => {
    count.add();
    return readTag();
  };
  return reader;
}

/** A 64-bit integer with all its digits. */
export function longValue({ low, high, unsigned }: Long, isSigned = !unsigned): number | bigint {
  const upper = isSigned ? high | 0 : high >>> 0;
  const number = upper * 2 ** 32 + (low >>> 0);
  return Number.isSafeInteger(number) ? number : integer((BigInt(upper) << 32n) + BigInt(low >>> 0));
}
