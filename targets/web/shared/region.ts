import { type NotificationUrl, UrlProblem } from '../../../src/service/index.js';

/** The `base_url` for `?region=eu`. The service's default is the one for the US. */
export function regionalUrl(url: NotificationUrl, europe: string): string | undefined {
  const region = url.param('region')?.toLowerCase() ?? 'us';
  if (region !== 'us' && region !== 'eu') throw new UrlProblem('region must be us or eu');
  return region === 'eu' ? europe : undefined;
}
