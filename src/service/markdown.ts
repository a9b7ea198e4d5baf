import type { Markup } from '../text/format.js';

/** Whether text that follows `before` is inside a code span or block, where a backslash escapes nothing. */
export function isInCode(before: string): boolean {
  return (before.replace(/\\./gs, '').match(/`+/g)?.length ?? 0) % 2 === 1;
}

/** Keeps text from becoming CommonMark's emphasis, links, code, HTML, tables, headings or quotations. */
export function escapeMarkdown(text: string): string {
  // One underscore inside a word, as in `front_door`, means nothing.
  return text.replace(/[\\`*~[\]<>|]|^#|(?<![\p{L}\d])_|_(?![\p{L}\d])/gmu, '\\$&');
}

/** For data in a code span or block, which only a backtick can end. */
export function keepInCode(text: string): string {
  if (text.includes('`')) throw new Error('a backtick cannot be escaped inside code');
  return text;
}

export const markdownMarkup: Markup = (before) => (isInCode(before) ? keepInCode : escapeMarkdown);
