// Parameters that the URLs of several providers have.
import { type NotificationUrl, UrlProblem } from '../../src/service/index.js';
import { asPhoneNumber } from './phone-number.js';

/** Apprise's `?format=`, in any letter case. */
export function formatOf(url: NotificationUrl): 'text' | 'html' | 'markdown' | undefined {
  const written = url.param('format')?.toLowerCase();
  if (written === undefined || written === 'text' || written === 'html' || written === 'markdown') return written;
  throw new UrlProblem('format must be text, html or markdown');
}

/** Like `url.recipients`, for the providers whose `?to=` may also be written as a path. */
export function slashedRecipients(url: NotificationUrl, levels: readonly string[]): (string | undefined)[] {
  const named = url
    .recipients(levels)
    .flatMap((name) => (!name || levels.includes(name) ? name : name.split('/').filter(Boolean)));
  return [...new Set(named)];
}

/** Like `url.recipients`, where a phone number may be written in groups, as `+1 (555) 123-4567`. */
export function phoneRecipients(url: NotificationUrl, levels: readonly string[]): string[] {
  const entries = [...levels, url.param('to') ?? ''].flatMap((list) => list.split(/[,;]/));
  const recipients = entries.flatMap((entry) => {
    const words = entry.split(/\s+/).filter(Boolean);
    return asPhoneNumber(entry) && !words.every(asPhoneNumber) ? entry.trim() : words;
  });
  return [...new Set(recipients)];
}

/** Addresses that are lists of recipients: one for each, or with `?batch=yes` one for all. */
export function recipientLists(url: NotificationUrl, recipients: string[]): string[][] {
  return url.flag('batch') || recipients.length === 0 ? [recipients] : recipients.map((recipient) => [recipient]);
}

/** The `base_url` for `?region=eu`. The service's default is the one for the US. */
export function regionalUrl(url: NotificationUrl, europe: string): string | undefined {
  const region = url.param('region')?.toLowerCase() ?? 'us';
  if (region !== 'us' && region !== 'eu') throw new UrlProblem('region must be us or eu');
  return region === 'eu' ? europe : undefined;
}

/** One SMS of the GSM alphabet. */
export const SMS_LIMIT = { length: 160, withTitle: true };
