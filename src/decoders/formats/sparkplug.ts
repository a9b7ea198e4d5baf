import { dictOf } from '../../text/value.js';
import { simpleDecoder } from '../contract.js';
import { inputBytes } from '../input.js';
import { readingsOf } from '../sparkplug/readings.js';
import { readPayload } from '../sparkplug/wire.js';

// This is the function within a larger expression, which knows no births. As the whole of `decode` it is a step.
export default simpleDecoder('bytes', (input) => {
  const { readings, problem } = readingsOf(readPayload(inputBytes(input)), undefined, 0);
  if (problem) throw new Error(`${problem}; only decode = from_sparkplug(…) alone remembers births`);
  return dictOf(readings.flatMap(({ metrics, isHistorical }) => (isHistorical ? [] : metrics)));
});
