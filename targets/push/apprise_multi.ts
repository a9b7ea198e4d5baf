import { defineService, listOf, positional, text, z } from '../../src/service/index.js';
import { entryOf, forward, neverOpened, urlFields } from './shared/apprise.js';

const { baseuri, ...sender } = urlFields;

export default defineService({
  summary: 'Send to several notification URLs under one target name.',
  notes: 'Each URL and recipient has a queue of its own, so one that is down delays and repeats no other.',
  options: z.object({ forward }),
  address: listOf(
    positional({ baseuri, recipients: listOf(text, 0).describe("The URL's `to` parameter."), ...sender }),
  ),
  defaults: { timeout: '30s' },
  example: `targets = {
    'all': [{'baseuri': 'ntfys://ntfy.example.org/home'}, {'baseuri': 'jsons://example.org/hook'}],
    }`,
  urls: ({ forward }, address) => ({
    entries: address.map((entry) => entryOf(entry.baseuri, entry, entry.recipients)),
    forward,
  }),
  open: neverOpened,
});
