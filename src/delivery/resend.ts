import { describeError } from '../base/errors.js';
import { type Delivery, INBOX } from '../message/delivery.js';
import type { Target } from '../service/target.js';
import { decodeText } from '../text/encoding.js';

/** A dead letter as a new delivery: for its own target, which was `from`, or for another. */
export function resent(letter: Delivery, from: Target | undefined, to: Target | undefined): Delivery {
  const again = { ...letter, resent: Date.now() };
  // The rule decides anew whether it can take the message.
  if (letter.target === INBOX) return { ...again, refusal: undefined, target: to?.id ?? INBOX };
  if (!to) return again;
  if (!to.markup || (from?.markup && from.service === to.service)) return { ...again, target: to.id };
  // The text was made for another target, so none of it may count as this one's markup.
  const text = typeof letter.body === 'string' ? letter.body : decodeText(letter.body);
  try {
    return { ...again, target: to.id, body: to.markup('')(text) };
  } catch (error) {
    return { ...again, target: to.id, refusal: describeError(error) };
  }
}
