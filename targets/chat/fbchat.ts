import { defineService, positional, Rejected, secret, text, truncate, z } from '../../src/service/index.js';
import { callGraph, GraphObject, graphOptions, graphUrl } from './shared/graph-api.js';

const NO_PERSONAL_LOGIN =
  'Facebook locks accounts whose password a program uses, so fbchat takes no personal login. ' +
  "Write [page id, page access token, recipient's page-scoped id] for the Messenger Send API instead.";

const Sent = z.object({ message_id: z.string() });

const address = positional({
  page_id: text.refine((id) => !id.includes('@'), `is a login. ${NO_PERSONAL_LOGIN}`).describe('Id of your Page.'),
  page_token: secret.describe('Page access token with `pages_messaging`.'),
  recipient_id: text.describe('Page-scoped id of the recipient.'),
});

/** Ids are numbers. With anything else the token may well be a password, which must not leave the machine. */
function pageOf({ page_id, recipient_id }: z.output<typeof address>): string {
  if (/^(\d+|me)$/.test(page_id) && /^\d+$/.test(recipient_id)) return page_id;
  throw new Rejected(NO_PERSONAL_LOGIN);
}

export default defineService({
  summary: 'Send Messenger messages from a Facebook Page.',
  notes: "Messenger delivers only within 24 hours of the recipient's last message to the Page.",
  retired: NO_PERSONAL_LOGIN,
  options: z.object(graphOptions),
  address,
  example: "targets = {'jane': ['104729384756', 'EAAGexampleToken', '6283749501827364']}",
  open: ({ options, http }) => ({
    send: ({ address, message }, signal) =>
      callGraph(
        http,
        `${graphUrl(options)}/${pageOf(address)}/messages`,
        {
          bearer: address.page_token,
          json: {
            messaging_type: 'UPDATE',
            recipient: { id: address.recipient_id },
            message: { text: truncate(message, 2000) },
          },
          signal,
        },
        Sent,
      ),
    probe: (address, signal) =>
      callGraph(http, `${graphUrl(options)}/${pageOf(address)}`, { bearer: address.page_token, signal }, GraphObject),
  }),
});
