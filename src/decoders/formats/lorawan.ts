// Runs a vendor's payload codec, as a LoRaWAN network server would.
import { readTextFile } from '../../text/encoding.js';
import { parseJson } from '../../text/json.js';
import { toNumber } from '../../text/plain.js';
import { str } from '../../text/print.js';
import { isDict, type Value } from '../../text/value.js';
import { type Decoder, textSetting } from '../contract.js';
import { excerpt, inputBytes } from '../input.js';
import { checkSize } from '../limits.js';
import { runScripts } from '../sandbox.js';

const MAX_UPLINK_BYTES = 65_536;

/** What codecs take for granted. */
const PRELUDE = `
  var module = { exports: {} }, exports = module.exports, console = {};
  console.log = console.info = console.debug = console.warn = console.error = function () {};`;

/** A codec's function in the form of `decodeUplink`. The Things Network and ChirpStack 3 had forms of their own. */
const FUNCTION = `(
  typeof decodeUplink === 'function' ? decodeUplink :
  typeof Decoder === 'function' ? (input) => ({ data: Decoder(input.bytes, input.fPort) }) :
  typeof Decode === 'function' ? (input) => ({ data: Decode(input.fPort, input.bytes, input.variables) }) :
  module.exports.decodeUplink)`;

function textsIn(value: Value | undefined): string[] {
  return [value ?? []].flat().map((each) => str(each).slice(0, 200));
}

export default {
  usage: 'file, bytes, port',
  arity: [3, 3],
  prepare(site, host) {
    const evaluate = textSetting(site, 0, (name) => {
      const file = host.resolvePath(name);
      const codec = { file, source: readTextFile(file) };
      const run = (source: string): string => runScripts([{ source: PRELUDE }, codec, { source }]);
      if (run(`typeof ${FUNCTION}`) === 'function') return run;
      throw new Error(`${file} has no function decodeUplink, Decoder or Decode`);
    });
    return (_file, input, port) => {
      const bytes = inputBytes(input);
      checkSize(bytes, MAX_UPLINK_BYTES);
      const fPort = toNumber(port);
      if (!Number.isInteger(fPort)) throw new Error(`the port ${excerpt(port)} is no whole number`);
      const uplink = `{ bytes: [${bytes.join()}], fPort: ${fPort}, recvTime: new Date(), variables: {} }`;
      const json = evaluate(`JSON.stringify(${FUNCTION}(${uplink})) || 'null'`);
      checkSize(json);
      const result = parseJson(json);
      const { data = null, errors, warnings } = isDict(result) ? result : {};
      const [failures, doubts] = [textsIn(errors).slice(0, 5), textsIn(warnings).slice(0, 5)];
      if (failures.length > 0) throw new Error(`the codec says: ${failures.join('; ')}`);
      if (data === null) throw new Error('the codec gave no data');
      if (doubts.length > 0) host.warn(`the codec warns: ${doubts.join('; ')}`);
      return data;
    };
  },
} satisfies Decoder;
