// saxes refuses what is not well formed, and expands no entity that a document declares.
import { SaxesParser } from 'saxes';
import { dictOf, type Value } from '../../text/value.js';
import { simpleDecoder } from '../contract.js';
import { inputText } from '../input.js';
import { checkSize, ValueCount } from '../limits.js';
import { numberOrText } from '../values.js';

/** The field for the text of an element that also has attributes or children. */
const TEXT = 'text';

class XmlElement {
  text = '';
  readonly #fields = new Map<string, Value[]>();

  /** Expressions cannot spell the prefix of a namespace, and senders choose it freely, so it is left out. */
  add(name: string, value: Value): void {
    const local = name.slice(name.indexOf(':') + 1);
    if (!this.#fields.get(local)?.push(value)) this.#fields.set(local, [value]);
  }

  /** A name that occurs several times has a list. */
  toValue(): Value {
    const text = this.text.trim();
    if (this.#fields.size === 0) return text === '' ? null : numberOrText(text);
    if (text !== '') this.add(TEXT, numberOrText(text));
    return dictOf([...this.#fields].map(([name, values]) => [name, values.length > 1 ? values : (values[0] ?? null)]));
  }
}

export default simpleDecoder('text', (input) => {
  const text = inputText(input);
  checkSize(text);
  const parser = new SaxesParser();
  const count = new ValueCount();
  const parents: XmlElement[] = [];
  let current = new XmlElement();
  const addText = (part: string): void => {
    current.text += part;
  };
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('opentag', ({ attributes }) => {
    // A repeated element takes two levels: the list, and itself.
    count.add(2 * parents.push(current));
    current = new XmlElement();
    for (const [name, value] of Object.entries(attributes)) {
      count.add();
      if (!/^xmlns(:|$)/.test(name)) current.add(name, numberOrText(value));
    }
  });
  parser.on('closetag', ({ name }) => {
    const value = current.toValue();
    current = parents.pop() ?? current;
    current.add(name, value);
  });
  parser.write(text.trimStart()).close();
  return current.toValue();
});
