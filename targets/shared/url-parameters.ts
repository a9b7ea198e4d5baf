// Parameters that the URLs of several providers have.
import { type NotificationUrl, UrlProblem } from '../../src/service/index.js';

/** Addresses that are lists of recipients: one for each, or with `?batch=yes` one for all. */
export function recipientLists(url: NotificationUrl, levels: readonly string[]): string[][] {
  const recipients = url.recipients(levels).filter((recipient) => recipient !== undefined);
  return url.flag('batch') || recipients.length === 0 ? [recipients] : recipients.map((recipient) => [recipient]);
}

/** The `base_url` for `?region=eu`. The service's default is the one for the US. */
export function regionalUrl(url: NotificationUrl, europe: string): string | undefined {
  const region = url.param('region')?.toLowerCase() ?? 'us';
  if (region !== 'us' && region !== 'eu') throw new UrlProblem('region must be us or eu');
  return region === 'eu' ? europe : undefined;
}
