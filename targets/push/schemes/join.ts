import { defineSchemes } from '../../../src/service/index.js';
import { STEP_NAMES } from '../shared/priorities.js';

const GROUP = /^(?:group\.)?(all|android|chrome|windows10|phone|tablet|pc)$/i;

export default defineSchemes({
  names: ['join'],
  form: 'join://api_key[/device or group…]',
  example: 'join://0123456789abcdef0123456789abcdef/phone',
  read: (url) => ({
    addresses: url.recipients(url.user ? url.parts : url.path).map((device) => ({
      api_key: url.user ?? (url.host || undefined),
      device: device?.replace(GROUP, (_, name: string) => `group.${name.toLowerCase()}`),
      priority: url.choice('priority', STEP_NAMES),
    })),
    destination: { keys: ['device'] },
    limit: { length: 1000 },
  }),
});
