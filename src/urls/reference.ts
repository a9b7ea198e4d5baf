import { NotificationUrl } from '../service/notification-url.js';
import type { Scheme } from '../service/scheme.js';
import { loadSchemes } from './registry.js';

function code(text: string): string {
  return `\`${text.replaceAll('|', '\\|')}\``;
}

/** What the scheme asks of its own example. */
function parametersOf(scheme: Scheme): string[] {
  const url = new NotificationUrl(scheme.example);
  scheme.read(url);
  return [...url.asked.keys()].sort();
}

/** Every built-in form of URL, as a Markdown table. */
export async function schemeTable(): Promise<string> {
  const rows = (await loadSchemes()).map(({ service, scheme }) => {
    const otherNames = scheme.names.filter((name) => !scheme.form.includes(name.replace(/s$/, '')));
    const also = otherNames.length > 0 ? ` (also ${otherNames.map((name) => code(`${name}://`)).join(', ')})` : '';
    const forms = scheme.form
      .split(/ or (?=\S+:\/\/)/)
      .map(code)
      .join('<br>');
    return `| ${code(service)} | ${forms}${also} | ${parametersOf(scheme).map(code).join(', ')} |`;
  });
  return ['| Service | URL | Parameters |', '|---|---|---|', ...rows].join('\n');
}
