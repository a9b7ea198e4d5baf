import { defineSchemes, UrlProblem } from '../../../src/service/index.js';
import { mailSettings, splitMailbox } from '../shared/mail-urls.js';

const PERSONAL = /@((outlook|hotmail|live)(\.com?)?\.[a-z]{2,3}|msn\.com)$/i;

function isMailbox(level: string | undefined): boolean {
  return /.@[^@]+\.\w+>?$/.test(level ?? '');
}

export default defineSchemes({
  names: ['o365', 'azure'],
  form: 'o365://from_address/tenant/client_id/client_secret[/recipient…] or azure://personal_address/client_id/refresh_token[/recipient…]',
  example:
    'o365://house@example.org/example.onmicrosoft.com/01234567-89ab-cdef-0123-456789abcdef/Ex4mple~s3cret/jane@example.org',
  read(url) {
    const source = url.param('from') ?? (url.user ? `${url.user}@${url.host}` : url.host);
    const { address, name } = splitMailbox(source);
    const mode = url.choice('mode', { org: 'org', personal: 'personal' });
    const isPersonal = mode === 'personal' || (mode !== 'org' && PERSONAL.test(address ?? ''));
    const levels = [...url.path];
    const tenant = isPersonal ? undefined : (url.param('tenant') ?? levels.shift());
    const client_id = url.param('oauth_id') ?? levels.shift();
    // The secret may hold slashes, so it is all that stands before the recipients.
    const to = levels.splice(levels.findLastIndex((level) => !isMailbox(level)) + 1);
    const credential = url.param('oauth_secret') ?? (levels.join('/') || undefined);
    if (!address && to.length === 0 && !url.param('to')) throw new UrlProblem('the recipient is missing');
    if (isPersonal && !url.query.has('token_file')) {
      url.warn(
        'the refresh token is renewed only in memory, and fails at a restart after 90 days',
        'add token_file=FILE',
      );
    }
    const options = {
      tenant,
      client_id,
      [isPersonal ? 'refresh_token' : 'client_secret']: credential,
      sender: address ?? (source || undefined),
      sender_name: address && (url.param('name') ?? name?.replaceAll('+', ' ')),
      save_sent: url.flag('savesent'),
    };
    return mailSettings(url, options, to);
  },
});
