import { defineSchemes, type NotificationUrl, type UrlSettings } from '../../../src/service/index.js';
import { asPhoneNumber } from '../../shared/phone-number.js';
import { formatOf, phoneRecipients } from '../../shared/url-parameters.js';

function settings(url: NotificationUrl, token: string | undefined, levels: readonly string[]): UrlSettings {
  const named = phoneRecipients(url, levels);
  const mentions = named.filter(asPhoneNumber);
  if (mentions.length < named.length) url.warn('a mention is left out, as it is no phone number');
  return {
    options: { markdown: formatOf(url) === 'markdown' },
    addresses: [{ token, secret: url.param('secret') ?? url.user, mentions }],
    destination: {},
    limit: { length: 18_000, inBytes: true, withTitle: true },
  };
}

export default defineSchemes(
  {
    names: ['dingtalk'],
    form: 'dingtalk://[secret@]access_token[/phone_number…]',
    example: 'dingtalk://SEC0123456789abcdef@fedcba9876543210/13800138000',
    read: (url) => settings(url, url.param('token') ?? (url.host || undefined), url.path),
  },
  {
    names: ['https'],
    form: 'https://oapi.dingtalk.com/robot/send?access_token=access_token',
    example: 'https://oapi.dingtalk.com/robot/send?access_token=fedcba9876543210',
    accepts: (url) => url.host === 'oapi.dingtalk.com',
    read: (url) => settings(url, url.param('access_token'), []),
  },
);
