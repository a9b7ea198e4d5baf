import fs from 'node:fs';
import { expect, it } from 'vitest';
import { setUp } from '../../support/setup.js';

it('has examples that give no error or warning', async () => {
  const text = fs.readFileSync(new URL('../../../docs/storing.md', import.meta.url), 'utf8');
  const blocks = Array.from(text.matchAll(/```ini\n(.*?)```/gs), ([, block]) => block);
  const { messages, targets } = await setUp(blocks.join('\n'));
  expect(messages()).toEqual([]);
  expect(targets.all).toHaveLength(6);
});
