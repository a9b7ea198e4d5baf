import {
  asFlag,
  defineSchemes,
  type NotificationUrl,
  UrlProblem,
  type UrlSettings,
} from '../../../src/service/index.js';
import { formatOf } from '../../shared/url-parameters.js';
import { findProvider, type MailProvider, type SmtpSecurity } from '../shared/mail-providers.js';
import { HTML_IN_MQTTWARN, mailboxes, splitMailbox } from '../shared/mail-urls.js';

const PORTS: Record<SmtpSecurity, number> = { insecure: 25, starttls: 587, ssl: 465 };

/** Mail that is meant to be signed or encrypted, or to go through a web API, is left to Apprise. */
function needsApprise({ query }: NotificationUrl): boolean {
  const isOn = (name: string): boolean => Boolean(query.get(name)) && asFlag(query.get(name) ?? '') !== false;
  if (query.get('pgp') && !isOn('pgp')) return isOn('gateway');
  return [...query.keys()].some((name) => /^(pgp|wkd|gateway)/.test(name) && isOn(name));
}

/** How release 1.0 read a list: only commas and semicolons separated its entries. */
function formerMailboxes(...lists: (string | undefined)[]): string[] {
  return lists.flatMap((list) => list?.split(/[,;]/) ?? []).flatMap((entry) => entry.trim() || []);
}

/** Each recipient gets a mail of their own, unless there are copies, which would then be repeated. */
function settings(
  url: NotificationUrl,
  options: { server: string },
  to: readonly (string | undefined)[],
  formerOptions: object = {},
): UrlSettings {
  const lists = (
    read: typeof mailboxes,
  ): { cc: string[]; bcc: string[]; password: string | undefined; reply_to: string[] } => ({
    cc: read(url.param('cc')),
    bcc: read(url.param('bcc')),
    password: url.password,
    reply_to: read(url.param('reply')),
  });
  const [copies, named] = [lists(mailboxes), [...new Set(mailboxes(...to))]];
  if (named.length === 0) throw new UrlProblem('the recipient is missing');
  const recipients = url.usable(named, (recipient) => /.@[^\s>]/.test(recipient), 'a recipient is no mail address');
  const before = [...new Set(formerMailboxes(...to))];
  const hasCopies = copies.cc.length + copies.bcc.length > 0;
  const holding = (recipient: string): string[][] =>
    before.filter((entry) => mailboxes(entry).includes(recipient)).map((entry) => [entry]);
  return {
    options: { ...options, ...copies },
    addresses: hasCopies ? [recipients] : recipients.map((recipient) => [recipient]),
    destination: { server: options.server.replace(/:\d+$/, '') },
    former: {
      options: { ...formerOptions, ...lists(formerMailboxes) },
      addresses: hasCopies ? [[before]] : recipients.map(holding),
    },
  };
}

interface MailAccount {
  server: string;
  tls: boolean;
  starttls: boolean;
  username: string | undefined;
  sender: string;
  sender_name: string | undefined;
}

function accountOf(url: NotificationUrl, domain: string, provider: MailProvider | undefined): MailAccount {
  const { user, password, port } = url;
  const [local = 'root', loginDomain] = user?.split('@') ?? [];
  const usual = port === PORTS.ssl ? 'ssl' : (provider?.security ?? (url.secure ? 'starttls' : 'insecure'));
  // Beside a server that was found by its own name, another port than its usual one speaks STARTTLS.
  const fitting = provider?.isLater && usual === 'ssl' && port !== undefined && port !== PORTS.ssl ? 'starttls' : usual;
  const mode = url.param('mode')?.toLowerCase() ?? fitting;
  if (!Object.hasOwn(PORTS, mode)) throw new UrlProblem('mode must be insecure, starttls or ssl');
  const own = provider && loginDomain ? `${user}` : `${local}@${domain}`;
  const [from, name] = [url.param('from'), url.param('name')];
  const sender = from && /.@./.test(from) ? from : own;
  return {
    server: `${url.param('smtp') ?? provider?.server ?? domain}:${port ?? PORTS[mode as SmtpSecurity]}`,
    tls: mode === 'ssl',
    starttls: mode === 'starttls',
    username: password && (provider && !provider.hasUserNames ? own : user),
    sender,
    sender_name: name ?? (sender === from ? undefined : (from ?? 'mqttwarn')),
  };
}

function readApprise(url: NotificationUrl): UrlSettings {
  const smtp = url.param('smtp');
  const isRecipient = url.host.includes('@');
  // `_` stands where the parameters say it all.
  const domain =
    isRecipient || /^_?$/.test(url.host) ? (url.user?.split('@')[1] ?? smtp) : url.server().replace(/:\d+$/, '');
  if (!domain) throw new UrlProblem('the domain is missing');
  const provider = smtp ? undefined : findProvider(domain);
  const account = accountOf(url, domain, provider);
  const [format, headers] = [formatOf(url), url.prefixed('+')];
  url.tolerate('pgp', 'wkd', 'pgppub', 'pgpprv', 'pgpkey');
  const later = {
    markdown: format === 'markdown' || undefined,
    inline: url.flag('inline') || undefined,
    headers: Object.keys(headers).length > 0 ? headers : undefined,
  };
  const former = {
    ...accountOf(url, domain, provider?.isLater ? undefined : provider),
    htmlmsg: url.param('format') === 'html',
    ...Object.fromEntries(Object.keys(later).map((name) => [name, undefined])),
  };
  const to = [...(isRecipient ? url.parts : url.path), url.param('to')];
  // `name` may be a whole mailbox too.
  const { name, address } = splitMailbox(url.param('name'));
  const named = address && { sender: address, sender_name: name };
  const options = { ...account, ...named, htmlmsg: format === 'html', ...later };
  const isForSender = mailboxes(...to).length === 0;
  const read = settings(url, options, isForSender ? [options.sender] : to, former);
  return {
    ...read,
    former: isForSender ? { ...read.former, addresses: [[[former.sender]]] } : read.former,
    difference: format ? undefined : HTML_IN_MQTTWARN,
  };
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
  return settings(url, options, [url.param('to', 'toaddresses')]);
}

export default defineSchemes(
  {
    names: ['mailto', 'mailtos'],
    form: 'mailto(s)://[user:password@]domain[:port][/recipient…]',
    example: 'mailtos://alerts:Pa55w0rd@example.org?smtp=mail.example.org&to=home@example.org',
    accepts: (url) => !needsApprise(url),
    read: readApprise,
  },
  {
    names: ['smtp'],
    form: 'smtp://[user:password@]host[:port]/?from=sender&to=recipient,…',
    example: 'smtp://alerts:Pa55w0rd@mail.example.org:587/?from=alerts@example.org&to=home@example.org',
    read: readShoutrrr,
  },
);
