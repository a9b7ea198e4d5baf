// Keeps data from becoming markup, in the languages that several providers read.
import type { Markup } from '../../src/service/index.js';

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

/** For a reader that knows only the entities of these characters. */
export function entityEscaper(characters: RegExp): (text: string) => string {
  return (text) => text.replace(characters, (character) => ENTITIES[character] ?? character);
}

/** Also right for XML. */
export const escapeHtml = entityEscaper(/[&<>"']/g);

export const htmlMarkup: Markup = () => escapeHtml;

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

/**
 * For a provider that has no way to escape: breaks up mentions, tags and labelled links with a space of no width, so
 * that they read the same but do nothing.
 */
export function defuse(text: string): string {
  return text.replace(/(?<![\p{L}\p{N}])@|<(?=[a-z?]|$)|\](?=\()/giu, '$&\u200b');
}

export const defusingMarkup: Markup = () => defuse;

/** For an address that chooses its own `format`. */
export const MARKUP_OF_FORMAT = { text: undefined, html: htmlMarkup, markdown: markdownMarkup };
