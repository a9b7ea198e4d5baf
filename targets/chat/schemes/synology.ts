import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';
import { serverOf } from '../../shared/self-hosted.js';

function settings(url: NotificationUrl, token: string | undefined, prefix: readonly string[]): UrlSettings {
  return {
    options: { ...serverOf(url, prefix), headers: url.prefixed('+') },
    addresses: [{ token, file_url: url.param('file_url') }],
    destination: { server: url.server() },
    limit: { length: 1990, withTitle: true },
  };
}

export default defineSchemes(
  {
    names: ['synology', 'synologys'],
    form: 'synology(s)://[user:password@]host[:port]/token[/path]',
    example: 'synologys://nas.example.org:5001/Ex4mpleT0ken',
    read(url) {
      const token = url.param('token');
      return settings(url, token ?? url.path[0], url.path.slice(token ? 0 : 1));
    },
  },
  {
    names: ['https', 'http'],
    form: 'http(s)://host[:port][/path]/webapi/entry.cgi?api=SYNO.Chat.External&method=incoming&token=token',
    example:
      'https://nas.example.org:5001/webapi/entry.cgi?api=SYNO.Chat.External&method=incoming&version=2&token=%22Ex4mpleT0ken%22',
    accepts: ({ query }) => query.get('api') === 'SYNO.Chat.External' && query.get('method') === 'incoming',
    read(url) {
      url.tolerate('api', 'method', 'version');
      return settings(url, url.param('token'), url.path.slice(0, -2));
    },
  },
);
