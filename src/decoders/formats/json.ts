import { parseJson, whyNotJson } from '../../text/json.js';
import { isDict } from '../../text/value.js';
import { simpleDecoder } from '../contract.js';
import { inputText } from '../input.js';

export default simpleDecoder('text', (input) => {
  // Some senders put an object where their other versions put its JSON.
  if (isDict(input) || Array.isArray(input)) return input;
  const text = inputText(input);
  const value = parseJson(text);
  if (value === undefined) throw new Error(whyNotJson(text));
  return value;
});
