import { defineSchemes, UrlProblem } from '../../../src/service/index.js';

const PORTS = { none: 5222, starttls: 5222, tls: 5223 };

/** A name without a domain is on the sender's. `#` marks a room. */
function addressOf(written: string, domain: string): string {
  const jid = written.replace(/^(#|%23)/, 'room:');
  return /^[^/]*@/.test(jid) ? jid : jid.replace(/^[^/]*/, (local) => `${local}@${domain}`);
}

export default defineSchemes({
  names: ['xmpp', 'xmpps'],
  form: 'xmpp(s)://user:password@domain[:port][/address or #room…]',
  example: 'xmpps://house:s3cret@example.org/jane/#ops@conference.example.org',
  isLater: true,
  read(url) {
    const asked = url.choice('mode', { starttls: 'starttls', tls: 'tls', none: 'none' }) ?? 'none';
    if (asked !== 'none' && asked !== 'starttls' && asked !== 'tls')
      throw new UrlProblem('mode must be none, starttls or tls');
    const mode = asked === 'none' && url.scheme === 'xmpps' ? 'starttls' : asked;
    const server = url.server(PORTS[mode]);
    const sender = url.user && addressOf(url.user, url.host);
    const subject = url.flag('subject');
    url.tolerate('roster', 'keepalive', 'scramplus');
    return {
      options: {
        sender,
        password: url.password,
        server: server.replace(url.host, () => url.param('xmpp') ?? url.host),
        tls: mode === 'tls',
        starttls: mode === 'starttls',
        message_type: 'chat',
        subject,
        nickname: url.param('name'),
      },
      addresses: url.recipients().map((to) => [to ? addressOf(to, url.host) : sender]),
      destination: { server: url.host },
      titleSeparator: subject ? undefined : '\r\n',
    };
  },
});
