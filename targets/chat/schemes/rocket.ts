import { defineSchemes, type NotificationUrl, UrlProblem } from '../../../src/service/index.js';

/** Apprise takes anything longer for a personal access token. */
const LONGEST_PASSWORD = 32;

const limit = { length: 1000, withTitle: true };

function channels(url: NotificationUrl, levels: readonly string[]): { channel: string | undefined }[] {
  url.tolerate('avatar', 'mode=webhook', 'format=markdown');
  return url.recipients(levels).map((channel) => ({ channel }));
}

export default defineSchemes(
  {
    names: ['rocket', 'rockets'],
    form: 'rocket(s)://user:password@host[:port]/#channel[/@user or room_id…]',
    example: 'rockets://jane:s3cret@chat.example.org/#ops',
    read(url) {
      const { user, password } = url;
      const mode = url.param('mode');
      const webhook = url.param('webhook') ?? (mode === 'webhook' || !password ? (password ?? user) : undefined);
      const addresses = channels(url, url.path);
      const destination = { server: url.server(), keys: ['channel'] };
      if (webhook?.includes('/')) return { options: { url: url.http(), webhook }, addresses, destination, limit };
      if (password && !addresses[0]?.channel) throw new UrlProblem('the channel is missing');
      const isToken = mode ? mode === 'token' : (password ?? '').length > LONGEST_PASSWORD;
      return {
        options: { url: url.http(), user, [isToken ? 'token' : 'password']: password },
        addresses,
        destination,
        limit,
      };
    },
  },
  {
    names: ['rocket', 'rockets'],
    form: 'rocket(s)://hook_id/hook_token@host[:port][/#channel…]',
    example: 'rockets://h00kId/h00kT0ken@chat.example.org/#ops',
    // The slash in the webhook ends the host early, so the real one is in the path.
    accepts: (url) => !url.user && /^\w+@./.test(url.path[0] ?? ''),
    read(url) {
      const [token, server] = (url.path[0] ?? '').split('@');
      const webhook = `${url.host.split(':').at(-1)}/${token}`;
      return {
        options: { url: `${url.secure ? 'https' : 'http'}://${server}`, webhook },
        addresses: channels(url, url.path.slice(1)),
        destination: { server, keys: ['channel'] },
        limit,
      };
    },
  },
  {
    names: ['rocketchat'],
    form: 'rocketchat://[botname@]host[:port]/hook_id/hook_token[/channel or @user]',
    example: 'rocketchat://chat.example.org/h00kId/h00kT0ken/ops',
    read(url) {
      const [id, token, channel] = url.path;
      return {
        options: { url: `https://${url.server()}`, webhook: token && `${id}/${token}` },
        addresses: [{ channel: channel?.replace(/^(?![#@])/, '#'), username: url.user }],
        destination: { server: url.server(), keys: ['channel'] },
      };
    },
  },
);
