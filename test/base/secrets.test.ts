import { expect, it } from 'vitest';
import { createMask } from '../../src/base/secrets.js';

it('hides secrets as written, percent-encoded, cut short or in a URL, and those that are added later', () => {
  const secrets = new Set(['t0k/en-123', 'ab']);
  const mask = createMask(secrets);
  expect(mask('t0k/en-123 t0k%2Fen-123 t0k/en… ab… x://me:pw@h later')).toBe('*** *** ***… ab… x://me:***@h later');
  secrets.add('later');
  expect(mask('later')).toBe('***');
});
