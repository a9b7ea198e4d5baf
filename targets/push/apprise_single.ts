import { defineService, listOf, text, z } from '../../src/service/index.js';
import { entryOf, forward, neverOpened, urlFields } from './shared/apprise.js';

export default defineService({
  summary: 'Send to a notification URL, or to those of an Apprise configuration file.',
  notes:
    'Each URL and recipient has a queue of its own. With `config`, a rule names tags as targets: `apprise:ops`, or ' +
    "`apprise:ops+night` for URLs that have both. For a single URL, a rule's `notify` needs no section at all.",
  options: z
    .object({
      ...urlFields,
      baseuri: urlFields.baseuri.optional(),
      config: text.optional().describe('An Apprise configuration in TEXT or YAML, as a file or an http(s) URL.'),
      forward,
    })
    .refine(({ baseuri, config }) => !baseuri !== !config, 'needs either baseuri or config'),
  address: listOf(text, 0).describe('With `baseuri`, recipients. With `config`, tag filters of which one must match.'),
  defaults: { timeout: '30s' },
  example: `baseuri = mailtos://alerts:secret@mail.example.org?format=text
sender = alerts@example.org
targets = {'family': ['home@example.org', 'phone@example.net']}`,
  urls: (options, address) =>
    options.config
      ? { config: options.config, filters: address, forward: options.forward }
      : { entries: [entryOf(options.baseuri ?? '', options, address)], forward: options.forward },
  open: neverOpened,
});
