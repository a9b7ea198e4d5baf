// What becomes of a payload that cannot be read.
import type { Message } from '../../message/message.js';
import type { Target } from '../../service/target.js';
import { whyNotJson } from '../../text/json.js';
import { exceededJsonLimit } from '../../text/json-size.js';
import type { Draft } from '../compile/draft.js';
import type { Run } from '../run.js';
import { Drop, type Step } from '../step.js';

/** A log line such as `[12:00] started`, or `{a, b}`, was never meant as JSON. */
const LOOKS_LIKE_JSON = /^\s*(?:\[\s*)?\{\s*"/;
const ROUTING_OPTIONS = ['topic', 'targets', 'qos', 'stop', 'max_age'];
/** These options may make their own sense of the payload. */
const DECODING_OPTIONS = ['decode', 'datamap', 'alldata'];

/** Logs why `decode` gives no document, and is the verdict for that. */
export function undecodable(problem: string, message: Message, run: Run): Drop {
  run.logSparingly('decode', message, `the message is dropped: ${problem}`);
  return new Drop('decode', problem);
}

const noteBrokenJson: Step = {
  apply({ data: { message } }, run) {
    if (message.json !== undefined || typeof message.payload !== 'string') return undefined;
    if (!LOOKS_LIKE_JSON.test(message.payload) || exceededJsonLimit(message.payload)) return undefined;
    run.countBrokenJson();
    run.warnSparingly('json', message, `the payload is broken JSON, and has no fields: ${whyNotJson(message.payload)}`);
    return undefined;
  },
};

function passesPayloadOn({ service }: Target): boolean {
  return service.definition.republishes !== undefined || service.name === 'file' || service.name === 'log';
}

/** Counts and logs broken JSON, which goes on as text. A rule that only relays payloads does not parse them for it. */
export function brokenJsonStep({ section: { options } }: Draft, targets: readonly Target[]): Step | undefined {
  if (DECODING_OPTIONS.some((key) => options.has(key))) return undefined;
  const relays = [...options.keys()].every((key) => ROUTING_OPTIONS.includes(key)) && targets.every(passesPayloadOn);
  return relays ? undefined : noteBrokenJson;
}
