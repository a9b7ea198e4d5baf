// What the URLs of the mail services have in common.
import type { NotificationUrl, UrlSettings } from '../../../src/service/index.js';
import { MARKDOWN_TO_HTML, TEXT_TO_HTML } from '../../shared/conversions.js';
import { formatOf, recipientLists } from '../../shared/url-parameters.js';

const ADDRESS = /^[^\s@<>,]+@[^\s@<>,]+$/;

/** For a URL without `format`. mqttwarn hands its message to Apprise as HTML, whatever is in it. */
export const HTML_IN_MQTTWARN = {
  message: 'the message is shown as plain text, where mqttwarn sends it as HTML',
  fix: 'add format=html to the URL, or format=text to keep it so',
};

/** Entries are separated by commas, semicolons or the space after an address. `Name:address` becomes `Name <address>`. */
export function mailboxes(...lists: (string | undefined)[]): string[] {
  return lists
    .flatMap((list) => list?.match(/(?:"[^"]*"|[^,;])+/g) ?? [])
    .flatMap((entry) => entry.trim().split(/(?<=>)\s+(?=.*@)|(?<=@[^\s>"]+)\s+(?=[^\s<].*@)/))
    .map((entry) => entry.replace(/^([^<>:@]+):\s*([^\s<>]+@[^\s<>]+)$/, '$1 <$2>'))
    .filter(Boolean);
}

export function splitMailbox(mailbox = ''): { name: string | undefined; address: string | undefined } {
  const [, before = mailbox, address] = /^(.*?)<?([^\s<>:]+@[^\s<>]+)>?$/s.exec(mailbox.trim()) ?? [];
  return { name: before.replace(/^[\s"]+|[\s":]+$/g, '') || undefined, address };
}

function bareAddresses(...lists: (string | undefined)[]): string[] {
  return [...new Set(mailboxes(...lists).map((mailbox) => splitMailbox(mailbox).address ?? mailbox))];
}

/** The addresses of a parameter such as `cc`, without their names. */
export function addressesOf(url: NotificationUrl, name: string, ...aliases: string[]): string[] {
  const all = bareAddresses(url.param(name, ...aliases));
  const valid = all.filter((address) => ADDRESS.test(address));
  if (valid.length < all.length) url.warn(`an entry of ${name} is left out, as it is no mail address`);
  return valid;
}

/** One list for each mail, from these levels and `?to=`. An empty one stands for the sender. */
export function recipientsOf(url: NotificationUrl, levels: readonly string[]): string[][] {
  return recipientLists(url, bareAddresses(...levels, url.param('to')));
}

/** How release 1.0 read these levels, the copies and the format. It took `Name:address` for an address. */
export function formerMail(url: NotificationUrl, levels: readonly string[]): UrlSettings['former'] {
  const lists = recipientLists(
    url,
    url.recipients(levels).filter((recipient) => recipient !== undefined),
  );
  return {
    options: { cc: url.list('cc'), bcc: url.list('bcc'), html: url.param('format') !== 'text' },
    addresses: recipientsOf(url, levels).map((now) => lists.filter((list) => `${bareAddresses(...list)}` === `${now}`)),
  };
}

/** `?from=` and `?name=`, either of which may hold a name, an address, or both. */
export function senderOf(url: NotificationUrl, otherwise: string | undefined): Record<string, string | undefined> {
  const [from, name] = [splitMailbox(url.param('from')), splitMailbox(url.param('name'))];
  return { sender: from.address ?? name.address ?? otherwise, sender_name: name.name ?? from.name };
}

/** `api_key:sender@domain[/recipient…]`. Beside `?from=`, the host is a recipient. */
export function keyAndSender(url: NotificationUrl): { options: Record<string, unknown>; levels: string[] } {
  const local = url.password ?? (url.param('apikey') && url.user);
  const sender = senderOf(url, local && `${local}@${url.host}`);
  return {
    options: { api_key: url.param('apikey') ?? url.user, ...sender },
    levels: url.host.includes('@') ? url.parts : [...url.path],
  };
}

/** The settings of a mail API's URL. Without `format`, the mail is HTML that shows the message as it is written. */
export function mailSettings(url: NotificationUrl, options: object, levels: readonly string[]): UrlSettings {
  const format = formatOf(url);
  return {
    options: {
      ...options,
      cc: addressesOf(url, 'cc'),
      bcc: addressesOf(url, 'bcc'),
      reply_to: addressesOf(url, 'reply', 'reply_to'),
      html: format !== 'text',
    },
    addresses: recipientsOf(url, levels),
    destination: { server: 'sender' in options ? String(options.sender) : undefined },
    conversion: format === 'markdown' ? MARKDOWN_TO_HTML : format ? undefined : TEXT_TO_HTML,
    difference: format ? undefined : HTML_IN_MQTTWARN,
  };
}
