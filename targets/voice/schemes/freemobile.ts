import { defineSchemes } from '../../../src/service/index.js';
import { SMS_LIMIT } from '../../shared/url-parameters.js';

export default defineSchemes({
  names: ['freemobile'],
  form: 'freemobile://user@key',
  example: 'freemobile://12345678@Ex4mpleK3y',
  read: (url) => ({
    addresses: [{ user: url.user, key: url.password ?? (url.host || undefined) }],
    destination: { keys: ['user'] },
    limit: SMS_LIMIT,
  }),
});
