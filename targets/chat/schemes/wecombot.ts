import { defineSchemes, type UrlSettings } from '../../../src/service/index.js';

function settings(key: string | undefined): UrlSettings {
  return { addresses: [{ key }], destination: {}, limit: { length: 2048, inBytes: true, withTitle: true } };
}

export default defineSchemes(
  {
    names: ['wecombot'],
    form: 'wecombot://key',
    example: 'wecombot://01234567-89ab-cdef-0123-456789abcdef',
    read: (url) => settings(url.param('key') ?? (url.host || undefined)),
  },
  {
    names: ['https'],
    form: 'https://qyapi.weixin.qq.com/cgi-bin/webhook/send?key=key',
    example: 'https://qyapi.weixin.qq.com/cgi-bin/webhook/send?key=01234567-89ab-cdef-0123-456789abcdef',
    accepts: (url) => url.host === 'qyapi.weixin.qq.com',
    read: (url) => settings(url.param('key')?.replace(/\/$/, '')),
  },
);
