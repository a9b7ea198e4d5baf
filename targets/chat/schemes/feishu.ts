import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';

function settings(url: NotificationUrl, token: string | undefined, base_url?: string): UrlSettings {
  return {
    options: { base_url },
    addresses: [{ token, secret: url.param('secret') }],
    destination: {},
    limit: { length: 18_000, inBytes: true, withTitle: true },
  };
}

export default defineSchemes(
  {
    names: ['feishu'],
    form: 'feishu://token',
    example: 'feishu://01234567-89ab-cdef-0123-456789abcdef',
    read: (url) => settings(url, url.param('token') ?? (url.host || undefined)),
  },
  {
    names: ['https'],
    form: 'https://open.feishu.cn/open-apis/bot/v2/hook/token',
    example: 'https://open.feishu.cn/open-apis/bot/v2/hook/01234567-89ab-cdef-0123-456789abcdef',
    accepts: (url) => ['open.feishu.cn', 'open.larksuite.com'].includes(url.host),
    read: (url) => settings(url, url.path[4], url.http()),
  },
);
