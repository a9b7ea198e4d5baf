import type { Markup } from '../../../src/service/index.js';
import { escapeMarkdown, isInCode, keepInCode } from '../../shared/markup.js';

/** Escapes Markdown, and parts each `@` from its name with an invisible space: a backslash does not stop a mention. */
export function escapeChat(text: string): string {
  return escapeMarkdown(text).replace(/(?<![\p{L}\d])@(?=\S)|@(?=everyone|here)/gu, '@\u200b');
}

/** For chats that show Markdown and ring a bell at `@name`. */
export const chatMarkup: Markup = (before) => {
  if (isInCode(before)) return keepInCode;
  // The format itself asks for a mention, so the data may be the name.
  return /@[&!]?$/.test(before) ? (text) => (/^[\w.-]+$/.test(text) ? text : escapeChat(text)) : escapeChat;
};
