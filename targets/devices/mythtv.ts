import { defineService, integer, positional, text, truncate, z } from '../../src/service/index.js';
import { hostUrl } from '../shared/host-url.js';
import { escapeHtml } from '../shared/markup.js';
import { ANY_API } from '../shared/reply.js';

const TYPE_OF_SEVERITY = { info: undefined, success: 'check', warning: 'warning', failure: 'error' };

export default defineService({
  summary: 'Show pop-ups on MythTV front ends.',
  options: z.object({ timeout: integer(0, 999).prefault(5).describe('Seconds on screen.') }),
  address: positional({
    backend: hostUrl('http').describe('`host:port` of the back end.'),
    frontend: text.optional().describe('IP address of one front end, or a broadcast address. By default, all.'),
  }),
  example: "timeout = 10\ntargets = {'all': ['192.168.1.40:6544', '192.168.1.255']}",
  open: ({ options, http }) => ({
    async send({ address, message, title, image, severity }, signal) {
      await http.post(`${address.backend}/Myth/SendNotification`, {
        headers: { accept: 'text/plain' },
        // The back end pastes these into one XML datagram as they are.
        form: {
          Message: escapeHtml(truncate(message, 4000)),
          Origin: escapeHtml(truncate(title, 250)),
          Image: escapeHtml(image) || undefined,
          Type: TYPE_OF_SEVERITY[severity],
          Timeout: options.timeout,
          Address: address.frontend,
          Progress: -1,
        },
        answers: { success: /\btrue\b/ },
        signal,
      });
    },
    probe: ({ backend }, signal) => http.get(`${backend}/Myth/GetHostName`, { answers: ANY_API, signal }),
  }),
});
