import { expect, it } from 'vitest';
import { chain, place } from '../../src/delivery/fallback.js';
import { delivery } from '../support/delivery.js';

it('passes a failing target by only when no earlier delivery is still to move on from it', () => {
  const [chained] = chain([delivery('first', 'alarm'), delivery('second', 'alarm')]);
  const placedWith = (movable: number) =>
    place(
      chained,
      () => ({ isFailing: true, movable }),
      () => true,
    ).map(({ target }) => target);
  expect([placedWith(0), placedWith(1)]).toEqual([['second'], ['first']]);
});
