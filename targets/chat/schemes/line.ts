import { unescape as percentDecode } from 'node:querystring';
import { defineSchemes } from '../../../src/service/index.js';
import { slashedRecipients } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['line'],
  form: 'line://access_token/user or group[/…]',
  example: 'line://Ex4mple/T0ken=/U0123456789abcdef0123456789abcdef',
  read(url) {
    const named = url.param('token');
    // The token is Base64, so it may hold slashes, and then reaches up to its padding.
    const end = named
      ? 0
      : Math.max(
          url.parts.findIndex((part) => part.endsWith('=')),
          0,
        ) + 1;
    // Unlike the levels, the path as written keeps a doubled slash.
    const rest = end > 1 ? percentDecode(url.rawPath).replace(/=\/.*/s, '=') : '';
    return {
      options: { token: named ?? (url.host + rest || undefined) },
      addresses: slashedRecipients(url, named ? url.path : url.parts.slice(end)).map((to) => ({ to })),
      destination: { keys: ['to'] },
      limit: { length: 5000, withTitle: true },
    };
  },
});
