// For a URL whose `format` is not the markup that its provider takes.
import type { Conversion } from '../../src/service/index.js';
import { escapeHtml, markdownMarkup } from './markup.js';

export const MARKDOWN_TO_HTML: Conversion = {
  name: 'markdown to html',
  markup: markdownMarkup,
  convert: async (message) => (await import('marked')).marked(message, { async: false, breaks: true }).trim(),
};

/** The HTML shows the text as it is, with its lines and its indentation. */
export const TEXT_TO_HTML: Conversion = {
  name: 'text to html',
  markup: undefined,
  convert: (message) =>
    escapeHtml(message)
      .replace(/(?<=^| ) /gm, '&nbsp;')
      .replace(/\r?\n/g, '<br/>'),
};
