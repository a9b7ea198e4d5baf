import { defineSchemes, type NotificationUrl, UrlProblem, type UrlSettings } from '../../../src/service/index.js';

const PORTS = { insecure: 25, starttls: 587, ssl: 465 };
type Mode = keyof typeof PORTS;

/** For these providers, the domain of the mail address is enough. They take the whole address as the login. */
const PROVIDERS: readonly [domain: RegExp, server: string, mode: Mode][] = [
  [/^(gmail|googlemail)\.com$/, 'smtp.gmail.com', 'starttls'],
  [/^(hotmail|live|outlook)\.com(\.au)?$/, 'smtp-mail.outlook.com', 'starttls'],
  [/^office365\.com$/, 'smtp.office365.com', 'starttls'],
  [/^yahoo\.(com|ca)$/, 'smtp.mail.yahoo.com', 'ssl'],
  [/^gmx\.(com|net|de|at|ch|fr)$/, 'mail.gmx.com', 'starttls'],
  [/^fastmail\.([a-z]{2,3}|co\.uk|com\.au)$/, 'smtp.fastmail.com', 'ssl'],
  [/^zoho(mail)?\.com$/, 'smtp.zoho.com', 'starttls'],
  [/^yandex\.(com|ru|ua|by|kz|uz|tr|fr)$/, 'smtp.yandex.ru', 'ssl'],
  [/^(qq|foxmail)\.com$/, 'smtp.qq.com', 'starttls'],
  [/^163\.com$/, 'smtp.163.com', 'ssl'],
  [/^comcast\.net$/, 'smtp.comcast.net', 'ssl'],
];

/** Apart by commas only, since a name may stand before an address. */
function mailboxes(...lists: (string | undefined)[]): string[] {
  return lists.flatMap((list) => list?.split(/[,;]/) ?? []).flatMap((entry) => entry.trim() || []);
}

/** Each recipient gets a mail of their own, unless there are copies, which would then be repeated. */
function settings(url: NotificationUrl, options: { server: string }, recipients: readonly string[]): UrlSettings {
  const copies = { cc: mailboxes(url.param('cc')), bcc: mailboxes(url.param('bcc')) };
  if (recipients.length === 0) throw new UrlProblem('the recipient is missing');
  if (recipients.some((recipient) => !recipient.includes('@'))) throw new UrlProblem('a recipient is no mail address');
  const unique = [...new Set(recipients)];
  const hasCopies = copies.cc.length + copies.bcc.length > 0;
  return {
    options: { ...options, ...copies, password: url.password, reply_to: mailboxes(url.param('reply')) },
    addresses: hasCopies ? [unique] : unique.map((recipient) => [recipient]),
    destination: { server: options.server.replace(/:\d+$/, '') },
  };
}

function readApprise(url: NotificationUrl): UrlSettings {
  const { user, password } = url;
  const smtp = url.param('smtp');
  const [local = 'root', loginDomain] = user?.split('@') ?? [];
  // `_` stands where the parameters say it all.
  const domain = /^_?$/.test(url.host) ? (loginDomain ?? smtp) : url.server().replace(/:\d+$/, '');
  if (!domain) throw new UrlProblem('the domain is missing');
  const [, server, usual] = (!smtp && PROVIDERS.find(([known]) => known.test(domain.toLowerCase()))) || [];
  const plain = url.port === PORTS.ssl ? 'ssl' : url.secure ? 'starttls' : 'insecure';
  const mode = url.param('mode')?.toLowerCase() ?? (url.port === PORTS.ssl ? 'ssl' : (usual ?? plain));
  if (!Object.hasOwn(PORTS, mode)) throw new UrlProblem('mode must be insecure, starttls or ssl');
  const own = server && loginDomain ? `${user}` : `${local}@${domain}`;
  const from = url.param('from');
  const sender = from?.includes('@') ? from : own;
  const options = {
    server: `${smtp ?? server ?? domain}:${url.port ?? PORTS[mode as Mode]}`,
    tls: mode === 'ssl',
    starttls: mode === 'starttls',
    username: password && (server ? own : user),
    sender,
    sender_name: url.param('name') ?? (sender === from ? undefined : (from ?? 'mqttwarn')),
    htmlmsg: url.param('format') === 'html',
  };
  const recipients = mailboxes(...url.path, url.param('to'));
  return settings(url, options, recipients.length > 0 ? recipients : [sender]);
}

function readShoutrrr(url: NotificationUrl): UrlSettings {
  const encryption = url.param('encryption')?.toLowerCase() ?? 'auto';
  const offered = url.flag('usestarttls', 'starttls') === false || encryption === 'none' ? false : 'auto';
  const options = {
    server: url.server(PORTS.insecure),
    tls: encryption === 'auto' ? undefined : encryption === 'implicittls',
    starttls: encryption === 'explicittls' || url.flag('usestarttls', 'starttls') || offered,
    username: url.param('auth')?.toLowerCase() === 'none' ? undefined : url.user,
    sender:
      url.param('from', 'fromaddress') ?? (url.user?.includes('@') ? url.user : `${url.user ?? 'root'}@${url.host}`),
    sender_name: url.param('fromname')?.replaceAll('+', ' '),
    client_name: url.param('clienthost'),
    htmlmsg: url.flag('usehtml'),
  };
  return settings(url, options, mailboxes(url.param('to', 'toaddresses')));
}

export default defineSchemes(
  {
    names: ['mailto', 'mailtos'],
    form: 'mailto(s)://[user:password@]domain[:port][/recipient…]',
    example: 'mailtos://alerts:Pa55w0rd@example.org?smtp=mail.example.org&to=home@example.org',
    // Mail that is meant to be encrypted, or to go through a web API, is left to Apprise.
    accepts: ({ query }) => ![...query].some(([name, value]) => /^(pgp|wkd|gateway)/.test(name) && !/^n/i.test(value)),
    read: readApprise,
  },
  {
    names: ['smtp'],
    form: 'smtp://[user:password@]host[:port]/?from=sender&to=recipient,…',
    example: 'smtp://alerts:Pa55w0rd@mail.example.org:587/?from=alerts@example.org&to=home@example.org',
    read: readShoutrrr,
  },
);
