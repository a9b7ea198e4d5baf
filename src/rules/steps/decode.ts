import { Data } from '../../message/data.js';
import { exceededJsonLimit } from '../../text/json-size.js';
import { MAX_VALUES } from '../../text/limits.js';
import { type Dict, isDict } from '../../text/value.js';
import { type Draft, functionOf } from '../compile/draft.js';
import type { Pattern } from '../compile/pattern.js';
import type { Step } from '../step.js';
import { callStep } from './call.js';

/** `datamap` and `alldata`. No step decodes the payload: `Data` does that when it is asked. */
export function decodeSteps(draft: Draft): Step[] {
  const steps = (['datamap', 'alldata'] as const).flatMap((slot) => {
    const name = functionOf(draft, slot);
    if (name === undefined) return [];
    return callStep(draft, {
      slot,
      name,
      use(value, item) {
        if (isDict(value)) item.data = item.data.with(value);
        return undefined;
      },
    });
  });
  return steps.length > 0 ? [jsonLimitStep, ...steps, payloadWins] : [jsonLimitStep];
}

/** Logs why a payload that is too large to decode has no fields. */
const jsonLimitStep: Step = {
  apply({ data: { message } }, run) {
    const limit = message.payload.length > MAX_VALUES ? exceededJsonLimit(message.text) : undefined;
    if (limit) run.warn(message, `the payload is not decoded, because its JSON ${limit}`);
    return undefined;
  },
};

/** The `_time` that `decode` gave, as a field. No key of the document or of an item overrides it. */
export function decodedTime({ document, time }: Data): Dict | undefined {
  return document !== undefined && time ? { _time: time } : undefined;
}

/** As in mqttwarn, the keys of a JSON payload replace what the functions returned. */
const payloadWins: Step = {
  apply(item) {
    const { message, added, document } = item.data;
    const json = added && item.data.json;
    if (!added || !isDict(json)) return undefined;
    const kept = Object.entries(added).filter(([name]) => !Object.hasOwn(json, name));
    item.data = new Data(message, { ...Object.fromEntries(kept), ...decodedTime(item.data) }, [], document);
    return undefined;
  },
};

export function levelsStep(pattern: Pattern | undefined): Step | undefined {
  if (!pattern?.names.length) return undefined;
  const names = pattern.names.map(([name]) => name);
  return {
    apply(item) {
      const { message, added, document } = item.data;
      const levels = message.topic.split('/');
      const named: Dict = Object.fromEntries(
        pattern.names.map(([name, index, isRest]) => [
          name,
          isRest ? levels.slice(index).join('/') : (levels[index] ?? ''),
        ]),
      );
      item.data = new Data(message, added ? { ...added, ...named } : named, names, document);
      return undefined;
    },
  };
}
