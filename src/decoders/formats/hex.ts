import { simpleDecoder } from '../contract.js';
import { inputText } from '../input.js';
import { checkSize } from '../limits.js';

export default simpleDecoder('text', (input) => {
  const text = inputText(input);
  checkSize(text);
  const groups = text.replace(/\b0x/gi, '').split(/[\s:,-]+/);
  for (const group of groups) {
    const stray = /[^\da-f]/i.exec(group);
    if (stray) throw new Error(`${JSON.stringify(stray[0])} is no hex digit`);
    if (group.length % 2 === 1) throw new Error('it has an odd number of digits');
  }
  return Buffer.from(groups.join(''), 'hex');
});
