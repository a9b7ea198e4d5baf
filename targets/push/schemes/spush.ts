import { defineSchemes } from '../../../src/service/index.js';

export default defineSchemes({
  names: ['spush'],
  form: 'spush://[salt:password@]key',
  example: 'spush://HuxgBB?event=alarm',
  read: (url) => ({
    addresses: [
      { key: url.host || undefined, event: url.param('event'), password: url.password, salt: url.password && url.user },
    ],
    // The key is all that names the device.
    destination: { keys: ['key'] },
    limit: { length: 10_000 },
  }),
});
