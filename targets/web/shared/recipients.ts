import type { NotificationUrl } from '../../../src/service/index.js';

/** Addresses that are lists of recipients: one for each, or with `?batch=yes` one for all. */
export function recipientLists(url: NotificationUrl, levels: readonly string[]): string[][] {
  const recipients = url.recipients(levels).filter((recipient) => recipient !== undefined);
  return url.flag('batch') || recipients.length === 0 ? [recipients] : recipients.map((recipient) => [recipient]);
}
