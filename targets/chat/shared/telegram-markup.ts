import { type Markup, truncate, truncateBytes } from '../../../src/service/index.js';
import { entityEscaper, isInCode, keepInCode } from '../../shared/markup.js';

export type ParseMode = 'Markdown' | 'MarkdownV2' | 'HTML';

const html: Markup = () => entityEscaper(/[&<>"]/g);

function isInLinkTarget(before: string): boolean {
  return /\]\([^)]*$/.test(before);
}

const markdownV2: Markup = (before) => {
  const special = isInCode(before) ? /[`\\]/g : isInLinkTarget(before) ? /[)\\]/g : /[_*[\]()~`>#+=|{}.!\\-]/g;
  return (text) => text.replace(special, '\\$&');
};

/** The first Markdown has no nesting, and no escapes inside an entity: that is closed, and opened again. */
const markdown: Markup = (before) => {
  const outside = before.replace(/\\[_*`[]|```.*?```|`[^`]*`|\*[^*]*\*|_[^_]*_|\[[^\]]*\](\([^)]*\)|(?!\())/gs, '');
  const [open] = /[_*`[]/.exec(outside) ?? [];
  if (open === undefined) return (text) => text.replace(/[_*`[]/g, '\\$&');
  if (open === '`') return keepInCode;
  if (open !== '[') return (text) => text.replaceAll(open, `${open}\\${open}${open}`);
  if (isInLinkTarget(before)) return (text) => text.replaceAll(')', '%29');
  return (text) => {
    if (text.includes(']')) throw new Error('a bracket cannot be escaped inside a link');
    return text;
  };
};

export const TELEGRAM_MARKUP: Record<ParseMode, Markup> = { HTML: html, MarkdownV2: markdownV2, Markdown: markdown };

export function bold(text: string, mode: ParseMode | undefined): string {
  if (!mode) return text;
  const [open, close] = mode === 'HTML' ? ['<b>', '</b>'] : ['*', '*'];
  return open + TELEGRAM_MARKUP[mode](open)(text) + close;
}

/** The most that the API reads, markup included. */
const MAX_SOURCE_BYTES = 2 ** 15;

/** Cuts text to `limit` characters as Telegram counts them: a tag is none, and an escape or a named entity is one. */
export function fitText(text: string, mode: ParseMode | undefined, limit: number): string {
  if (!mode || text.length <= limit) return truncate(text, limit);
  const source = truncateBytes(text, MAX_SOURCE_BYTES);
  const pieces = mode === 'HTML' ? /(&\w+;)|(<[^<>]*>)|./gsu : /(\\[!-~])|./gsu;
  let shown = 0;
  let end = 0;
  for (const { 0: piece, 1: escaped, 2: tag, index } of source.matchAll(pieces)) {
    if (!tag) shown += escaped ? 1 : piece.length;
    if (shown > limit) return `${source.slice(0, end)}…`;
    if (shown < limit) end = index + piece.length;
  }
  return source;
}
