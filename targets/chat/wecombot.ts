import { type Answers, defineService, httpUrl, positional, secret, truncateBytes, z } from '../../src/service/index.js';
import { codeIn } from '../shared/error-codes.js';
import { defuse, defusingMarkup } from '../shared/markup.js';
import { withTitle } from '../shared/notification.js';

const WECOM: Answers = {
  success: codeIn('errcode', 0),
  // A busy server, too many messages, and a webhook that is wrong or turned off.
  unavailable: codeIn('errcode', -1, 45_009, 45_033, 93_000, 93_004),
  rejected: codeIn('errcode', 40_058),
};

export default defineService({
  summary: 'Post to a WeCom group through a group robot.',
  notes: 'The title is the first line. A message is cut to 2,048 bytes.',
  options: z.object({ base_url: httpUrl.prefault('https://qyapi.weixin.qq.com').describe('Address of the API.') }),
  address: positional({ key: secret.describe("The `key` of the robot's webhook.") }),
  example: "targets = {'ops': ['01234567-89ab-cdef-0123-456789abcdef']}",
  defaults: { rate_limit: '20/1m' },
  markup: () => defusingMarkup,
  open: ({ options, http }) => ({
    send: (job, signal) =>
      http.post(`${options.base_url}/cgi-bin/webhook/send`, {
        query: { key: job.address.key },
        json: { msgtype: 'text', text: { content: truncateBytes(withTitle(job, defuse), 2048) } },
        answers: WECOM,
        signal,
      }),
  }),
});
