import { parse } from 'csv-parse/sync';
import { dictOf, type Value } from '../../text/value.js';
import { type Decoder, namesIn, setting } from '../contract.js';
import { inputText } from '../input.js';
import { checkSize, ValueCount } from '../limits.js';
import { fromRows } from '../rows.js';
import { numberOrText } from '../values.js';

const MAX_LINES = 100_000;

function separatorIn(value: Value): string {
  if (typeof value === 'string' && /^[^"\r\n]+$/.test(value)) return value;
  throw new Error("the separator must be a text such as ';' or '\\t'");
}

export default {
  usage: 'text[, names[, separator]]',
  arity: [1, 3],
  prepare(site) {
    const given = setting(site, 1, namesIn);
    const options = {
      delimiter: setting(site, 2, separatorIn) ?? ',',
      record_delimiter: ['\r\n', '\n', '\r'],
      skip_empty_lines: true,
      // So that `5" disk` is a cell.
      relax_quotes: true,
      to: MAX_LINES + 1,
    };
    return (input) => {
      const text = inputText(input);
      checkSize(text);
      const lines = parse(text, options);
      if (lines.length > MAX_LINES) throw new Error(`it has more than ${MAX_LINES} lines`);
      const width = lines[0]?.length ?? 0;
      new ValueCount().add(0, lines.length * width);
      const names = given ?? namesOfHeader(lines.shift() ?? []);
      if (lines.length > 0 && width !== names.length)
        throw new Error(`it has ${width} cells for ${names.length} names`);
      return fromRows(lines.map((cells) => dictOf(names.map((name, index) => [name, cellValue(cells[index] ?? '')]))));
    };
  },
} satisfies Decoder;

function namesOfHeader(cells: string[]): string[] {
  const names = cells.map((cell) => cell.trim());
  if (new Set(names).size < names.length) throw new Error('its header has a name twice');
  return names;
}

function cellValue(cell: string): Value {
  const text = cell.trim();
  return text === '' ? null : numberOrText(text);
}
