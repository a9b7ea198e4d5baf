export const PYTHON = { python3: 'python3' };

/** Python source, written indented in a test. The first line of the template is dropped. */
export function py([source]: TemplateStringsArray) {
  const lines = source.split('\n').slice(1);
  const indent = lines[0].search(/\S/);
  return lines.map((line) => line.slice(indent)).join('\n');
}
