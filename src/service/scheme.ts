import type { Awaitable } from '../base/async.js';
import type { Markup } from '../text/format.js';
import type { NotificationUrl, UrlWarning } from './notification-url.js';

/** Where a URL's messages go, without its credentials and options. Waiting messages follow it when those change. */
export interface Destination {
  /** The server, or what names an account or a webhook at the provider. */
  server?: string | undefined;
  /** The keys of an address that name its recipient. An address that is a list counts as a whole. */
  keys?: readonly string[];
}

/** How much text one message of a provider holds, for `?overflow=`. */
export interface TextLimit {
  /** In UTF-16 units, unless it is `inBytes` of UTF-8. */
  length: number;
  inBytes?: boolean;
  /** True if the title is the first line of the text, and so counts towards it. */
  withTitle?: boolean;
}

/** Turns the message, as a rule's format writes it, into what the service takes. */
export interface Conversion {
  /** Part of the target's identity. */
  name: string;
  /** How formats must escape data, in place of the service's own markup. */
  markup: Markup | undefined;
  convert(message: string): Awaitable<string>;
}

/** What a URL stands for, written as in a section of its service and checked by the same schemas. */
export interface UrlSettings {
  /** Entries that are undefined are left out. */
  options?: Record<string, unknown>;
  /** One for each request that a message causes, so that the retry of one never repeats another. */
  addresses: readonly unknown[];
  /** Without it, waiting messages do not follow a change of the URL. */
  destination?: Destination;
  /** For a service that has no place for a title: it goes before the message, with this between them. */
  titleSeparator?: string | undefined;
  conversion?: Conversion | undefined;
  limit?: TextLimit;
  /** How mqttwarn sends this URL otherwise. Only the sections that come from mqttwarn are warned of it. */
  difference?: UrlWarning | undefined;
  /**
   * Where release 1.0 read this URL otherwise: the options that it had in place of these, and for each address the
   * ones that it had. Settings make a target's id, so without this its waiting messages would be left behind.
   */
  former?: { options?: Record<string, unknown>; addresses?: readonly (readonly unknown[])[] } | undefined;
}

/** One way to write a service's address as a URL. */
export interface Scheme {
  /** What stands before `://`, in lower case, TLS variants included. */
  names: readonly string[];
  /** The shape, for the docs and for errors: `gotify(s)://host[:port][/path]/token`. */
  form: string;
  /** A valid URL. The docs list the parameters that `read` asks it for. */
  example: string;
  /** Tells this form from others of the same name. A pasted webhook URL is a form named `https`. */
  accepts?(url: NotificationUrl): boolean;
  /** Parameters beyond the usual ones that only change how a message looks, and so may come from its data. */
  cosmetic?: readonly string[];
  /** True for a form that release 1.0 left to the `apprise` program, although it had the service. */
  isLater?: boolean;
  /** Leaves a missing part undefined for the schemas to name, or throws `UrlProblem`. */
  read(url: NotificationUrl): UrlSettings;
}

/** The default export of `targets/KIND/schemes/NAME`, which gives the built-in service NAME its URLs. */
export function defineSchemes(...schemes: Scheme[]): readonly Scheme[] {
  return schemes;
}

/** A URL with parameters that beat those of its own query. */
export interface UrlEntry {
  url: string;
  parameters?: Record<string, string> | undefined;
}

/** The URLs that one target of a section stands for. */
export type UrlSource = {
  /** The keys of a message's data that are passed on as parameters. Without it, the cosmetic ones are. */
  forward: readonly string[] | undefined;
} & (
  | { entries: readonly UrlEntry[] }
  | {
      /** An Apprise configuration, as a path or an http(s) URL. */
      config: string;
      /** Tag filters, of which one must match. Without them, the target's name is the filter. */
      filters: readonly string[];
    }
);
