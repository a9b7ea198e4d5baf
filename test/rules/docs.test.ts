import fs from 'node:fs';
import { expect, it } from 'vitest';
import { compile } from '../support/rules.js';

const functions = { publish_uptime: () => null, clean_up: () => null };

it.each(['rules.md', 'decoding.md', 'memory.md', 'recipes.md'])(
  'the rules in %s give no error or warning',
  async (page) => {
    const text = fs.readFileSync(new URL(`../../docs/${page}`, import.meta.url), 'utf8');
    const blocks = Array.from(text.matchAll(/```ini\n(.*?)```/gs), ([, block]) => block);
    expect(blocks.length).toBeGreaterThan(0);
    expect((await compile(blocks.join('\n'), { functions })).messages).toEqual([]);
  },
);
