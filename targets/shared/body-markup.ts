// How data is escaped in a request body that the user writes out, by the body's media type.
import { isDict, type Markup, toJson } from '../../src/service/index.js';
import { htmlMarkup } from './markup.js';

export const FORM = 'application/x-www-form-urlencoded';

const asItIs = (text: string): string => text;

export function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/**
 * Between quotes, data stays inside the string. Elsewhere it is one JSON value: text stands as it is if it is JSON, and
 * is quoted if not.
 */
export const jsonMarkup: Markup = (before) => {
  const quotes = before.replace(/\\./gs, '').split('"').length - 1;
  if (quotes % 2 === 1) return (text) => JSON.stringify(text).slice(1, -1);
  return (text, value) => {
    const printsAsPython = value === null || typeof value === 'boolean' || Array.isArray(value) || isDict(value);
    if (printsAsPython) return toJson(value, { strict: true });
    return isJson(text) ? text : JSON.stringify(text);
  };
};

/** mqttwarn labels any text as a form, so only what is written as one, `name=…&name=…`, is escaped. */
const formMarkup: Markup = (before) =>
  /^[\w.[\]-]+=\S*$/.test(before) ? (text) => text.replace(/[&+%]/g, encodeURIComponent) : asItIs;

export function markupFor(mediaType: string): Markup | undefined {
  if (/\bjson\b/i.test(mediaType)) return jsonMarkup;
  if (/\b(xml|html)\b/i.test(mediaType)) return htmlMarkup;
  return mediaType.startsWith(FORM) ? formMarkup : undefined;
}
