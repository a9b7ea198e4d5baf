import { simpleDecoder } from '../contract.js';
import { inputText } from '../input.js';

// Both alphabets are taken, with or without padding. Node.js would skip any other character in silence.
export default simpleDecoder('text', (input) => {
  const digits = inputText(input)
    .replace(/\s+/g, '')
    .replace(/={1,2}$/, '');
  const stray = /[^\w+/-]/.exec(digits);
  if (stray) throw new Error(`${JSON.stringify(stray[0])} is no character of base64`);
  if (digits.length % 4 === 1) throw new Error('it ends in the middle of a byte');
  return Buffer.from(digits, 'base64');
});
