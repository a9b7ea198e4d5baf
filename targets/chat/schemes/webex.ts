import { defineSchemes, type NotificationUrl, UrlProblem, type UrlSettings } from '../../../src/service/index.js';
import { formatOf, slashedRecipients } from '../../shared/url-parameters.js';

function settings(url: NotificationUrl, token: string | undefined, rooms: (string | undefined)[]): UrlSettings {
  return {
    options: { markdown: (formatOf(url) ?? 'markdown') === 'markdown' },
    addresses: rooms.map((room) => ({ token, room })),
    destination: { keys: ['room'] },
    limit: rooms[0] ? { length: 7439, inBytes: true, withTitle: true } : { length: 1000, withTitle: true },
  };
}

export default defineSchemes(
  {
    names: ['webex', 'wxteams'],
    form: 'webex://webhook_token or wxteams://bot_token/room_id[/room_id…]',
    example: 'webex://Ex4mpleB0tT0ken/Y2lzY29zcGFyazovL3VzL1JPT00vZXhhbXBsZQ',
    read(url) {
      const mode = url.choice('mode', { webhook: 'webhook', bot: 'bot' });
      if (mode && mode !== 'webhook' && mode !== 'bot') throw new UrlProblem('mode must be webhook or bot');
      const rooms = slashedRecipients(url, url.path);
      if (mode === 'bot' && !rooms[0]) throw new UrlProblem('the room is missing');
      return settings(url, url.param('token') ?? (url.host || undefined), mode === 'webhook' ? [undefined] : rooms);
    },
  },
  {
    names: ['https'],
    form: 'https://webexapis.com/v1/webhooks/incoming/webhook_token',
    example: 'https://webexapis.com/v1/webhooks/incoming/Y2lzY29zcGFyazovL3VzL1dFQkhPT0svZXhhbXBsZQ',
    accepts: (url) => ['webexapis.com', 'api.ciscospark.com'].includes(url.host),
    read: (url) => settings(url, url.path[3], [undefined]),
  },
);
