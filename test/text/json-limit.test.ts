import { expect, it } from 'vitest';
import { switchTo } from '../support/switching.js';

it('logs the limit that keeps a payload from being decoded', async () => {
  const { publish } = await switchTo('[in]\ntargets = log:a\nwhen = a');
  const withItems = (count: number) => publish('in', `{"a": 1, "b": [${'{},'.repeat(count)}1]}`);
  expect(await withItems(400_000)).toMatchObject({ deliveries: { length: 1 }, logged: [] });
  expect(await withItems(600_000)).toMatchObject({
    deliveries: [],
    logged: ['the payload is not decoded, because its JSON has more than 1000000 values'],
  });
});
