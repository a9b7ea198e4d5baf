import { defineSchemes } from '../../../src/service/index.js';
import { STEP_NAMES } from '../shared/priorities.js';

export default defineSchemes({
  names: ['prowl'],
  form: 'prowl://api_key[/provider_key]',
  example: 'prowl://0123456789abcdef0123456789abcdef01234567',
  read: (url) => ({
    addresses: [
      { api_key: url.host || undefined, provider_key: url.path[0], priority: url.choice('priority', STEP_NAMES) },
    ],
    destination: {},
    limit: { length: 10_000 },
  }),
});
