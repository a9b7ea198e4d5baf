// Notification URLs only look standard: hosts are case-sensitive tokens with colons, and `#` starts a channel.
import { unescape as percentDecode } from 'node:querystring';

const SHAPE = /^([a-z][a-z\d+.-]*):\/\/([^/?]*)([^?]*)(?:\?(.*))?$/is;
const HOST_NAME = /^([\p{L}\d_.-]+|\[[\da-f:.]+\])$/iu;
const YES = /^(y|t|1|on|en|al)/i;
const NO = /^(n|f|0|of|di|de)/i;

/** What is wrong with a URL. The message names a part and never quotes one, as any part may be a secret. */
export class UrlProblem extends Error {
  constructor(
    message: string,
    readonly fix?: string,
  ) {
    super(message);
  }
}

/** Something about a URL that does not keep it from loading. Like a `UrlProblem`, it quotes no part. */
export interface UrlWarning {
  message: string;
  fix?: string | undefined;
}

/** The meaning of a word such as `yes` or `off`. */
export function asFlag(word: string): boolean | undefined {
  return YES.test(word) ? true : NO.test(word) ? false : undefined;
}

function splitOnce(text: string, at: number): [string, string | undefined] {
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

function readQuery(query: string): [name: string, value: string][] {
  return query
    .split(/&|;(?=[a-z_]+=)/)
    .filter(Boolean)
    .map((pair) => {
      const [name, value = ''] = splitOnce(pair, pair.indexOf('='));
      return [percentDecode(name), percentDecode(value).trim()];
    });
}

/** `scheme://[user[:password]@]host[:port][/path][?query]`, with percent escapes decoded and letter case kept. */
export class NotificationUrl {
  /** In lower case. */
  readonly scheme: string;
  readonly user: string | undefined;
  readonly password: string | undefined;
  /** Without the port. A colon that no port follows stays, as in a Telegram token. */
  readonly host: string;
  readonly port: number | undefined;
  /** The levels of the path, without empty ones. */
  readonly path: readonly string[];
  /** The path as written, with `#` escaped, to be sent on. */
  readonly rawPath: string;
  /** The query as written. */
  readonly entries: readonly (readonly [name: string, value: string])[];
  /** The query by names in lower case. Only a name with a prefix, such as a header's, keeps its case. */
  readonly query: ReadonlyMap<string, string>;
  /** The parameters that were asked for, each with its other spellings. */
  readonly asked = new Map<string, readonly string[]>();
  /** The parameters that need no effect, each as `name`, or as `name=value` for that value alone. */
  readonly tolerated = new Set<string>();
  readonly warnings: UrlWarning[] = [];

  /** The `overrides` beat the URL's own query. */
  constructor(
    readonly text: string,
    readonly overrides: readonly (readonly [name: string, value: string])[] = [],
  ) {
    const [, scheme, authority = '', path = '', query = ''] = SHAPE.exec(text.trim()) ?? [];
    if (!scheme) throw new UrlProblem('it does not begin with scheme://');
    const at = authority.lastIndexOf('@');
    const login = authority.slice(0, Math.max(at, 0));
    const [user, password] = splitOnce(login, login.indexOf(':')).map((part) => percentDecode(part ?? ''));
    const [, host = '', port] = /^(.*?)(?::(\d{1,5}))?$/s.exec(authority.slice(at + 1)) ?? [];
    this.entries = [...readQuery(query), ...overrides];
    this.query = new Map(this.entries.map(([name, value]) => [/^\w/.test(name) ? name.toLowerCase() : name, value]));
    this.scheme = scheme.toLowerCase();
    this.user = this.query.get('user') || user || undefined;
    this.password = this.query.get('pass') || this.query.get('password') || password || undefined;
    // With `?user=`, what stands alone before the `@` is the password.
    if (this.query.get('user')) this.password ??= user || undefined;
    this.host = percentDecode(host) || (this.query.get('host') ?? '');
    const portText = this.query.get('port') || port;
    this.port = portText === undefined ? undefined : Number(portText);
    this.path = path
      .split('/')
      .filter(Boolean)
      .map((level) => percentDecode(level));
    this.rawPath = path.replaceAll('#', '%23');
  }

  /** Whether TLS is meant, for a scheme that has both variants. Shoutrrr's have one name, and say so otherwise. */
  get secure(): boolean {
    const { scheme, port, query } = this;
    const asked = query.get('scheme') === 'https' || NO.test(query.get('disabletls') ?? '');
    return scheme.endsWith('s') || port === 443 || asked;
  }

  /** The host and the path as one list, for a URL whose host is just its first token. */
  get parts(): string[] {
    return this.host ? [this.host, ...this.path] : [...this.path];
  }

  /** `host[:port]`, checked to be that. */
  server(defaultPort?: number): string {
    if (!this.host) throw new UrlProblem('the host is missing');
    if (!HOST_NAME.test(this.host)) {
      throw new UrlProblem('the host or port is not valid (in a password, write / as %2F and ? as %3F)');
    }
    const port = this.port ?? defaultPort;
    if (port === undefined) return this.host;
    if (!(port >= 1 && port <= 65_535)) throw new UrlProblem('the port must be from 1 to 65535');
    return `${this.host}:${port}`;
  }

  /** `http(s)://host[:port]`, followed by these path levels. */
  http(levels: readonly string[] = [], defaultPort?: number): string {
    const path = levels.map((level) => `/${encodeURIComponent(level)}`).join('');
    return `${this.secure ? 'https' : 'http'}://${this.server(defaultPort)}${path}`;
  }

  /** The value of a query parameter under any of its spellings. An empty one counts as absent. */
  param(name: string, ...aliases: string[]): string | undefined {
    this.asked.set(name, aliases);
    return [name, ...aliases].map((spelling) => this.query.get(spelling)).find(Boolean);
  }

  /** A value that is neither yes nor no counts as absent, with a warning. */
  flag(name: string, ...aliases: string[]): boolean | undefined {
    const value = this.param(name, ...aliases);
    const meaning = asFlag(value ?? '');
    if (value !== undefined && meaning === undefined) this.warn(`${name} takes its default, as it must be yes or no`);
    return meaning;
  }

  warn(message: string, fix?: string): void {
    if (!this.warnings.some((known) => known.message === message)) this.warnings.push({ message, fix });
  }

  /** Lets parameters pass in silence that only concern Apprise's logo or its workings, or that ask for what is done anyway. */
  tolerate(...parameters: string[]): void {
    for (const parameter of parameters) this.tolerated.add(parameter);
  }

  /** The entries that pass `isValid`. The others are left out with a warning, unless none would remain. */
  usable<Entry>(entries: readonly Entry[], isValid: (entry: Entry) => boolean, problem: string): Entry[] {
    const valid = entries.filter(isValid);
    if (valid.length === entries.length) return valid;
    if (valid.length === 0) throw new UrlProblem(problem);
    const places = entries.flatMap((entry, index) => (isValid(entry) ? [] : index + 1));
    this.warn(
      `${places.length > 1 ? `recipients ${places.join(', ')} are` : `recipient ${places} is`} left out: ${problem}`,
    );
    return valid;
  }

  /** A parameter whose entries are apart by commas, semicolons or spaces. */
  list(name: string, ...aliases: string[]): string[] {
    return (this.param(name, ...aliases) ?? '').split(/[\s,;]+/).filter(Boolean);
  }

  /** A parameter that is one of some words, or the start of one, as what that word stands for. */
  choice<Meaning>(name: string, meanings: Record<string, Meaning>): Meaning | string | undefined {
    const value = this.param(name)?.toLowerCase();
    const words = Object.keys(meanings);
    const word = value && (words.includes(value) ? value : words.find((each) => each.startsWith(value)));
    return word ? meanings[word] : value;
  }

  /** The parameters whose names begin with a sign such as `+`, without it. */
  prefixed(sign: string): Record<string, string> {
    this.asked.set(`${sign}NAME`, []);
    const entries = [...this.query].filter(([name]) => name.startsWith(sign));
    for (const [name] of entries) this.asked.set(name, []);
    return Object.fromEntries(entries.map(([name, value]) => [name.slice(sign.length), value]));
  }

  /** These path levels and the entries of `?to=`. With none, one undefined: the provider's default recipient. */
  recipients(levels: readonly string[] = this.path, ...aliases: string[]): (string | undefined)[] {
    const all = [...levels.flatMap((level) => level.split(',')), ...this.list('to', ...aliases)].filter(Boolean);
    return all.length > 0 ? [...new Set(all)] : [undefined];
  }
}
