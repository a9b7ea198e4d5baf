import { defineSchemes, type NotificationUrl, UrlProblem, type UrlSettings } from '../../../src/service/index.js';

const HOSTED = 'ntfy.sh';
const PRIORITIES = {
  ...{ min: 'min', low: 'low', default: null, high: 'high', max: 'max', urgent: 'max' },
  ...{ moderate: 'low', normal: null, emergency: 'max', 1: 'min', 2: 'low', 3: null, 4: 'high', 5: 'max' },
};

function readFields(url: NotificationUrl): object {
  const priority = url.choice('priority', PRIORITIES);
  if (priority && !Object.hasOwn(PRIORITIES, priority)) throw new UrlProblem('priority must be from 1 to 5, or a name');
  return {
    priority,
    tags: url.list('tags', 'xtags').sort().join(',') || undefined,
    click: url.param('click'),
    // Actions may be JSON, whose braces are no placeholders.
    actions: url.param('actions')?.replace(/[{}]/g, '$&$&'),
    attach: url.param('attach'),
    filename: url.param('filename'),
    delay: url.param('delay'),
    email: url.param('email'),
    icon: url.param('avatar_url', 'icon'),
    markdown: url.param('format') === 'markdown' ? 'yes' : url.param('markdown'),
  };
}

function readLogin(url: NotificationUrl): { token?: string | undefined; login?: string } {
  const { user, password } = url;
  const given = url.param('token');
  const isToken = url.param('auth') === 'token' || !user || (!password && user.startsWith('tk_'));
  if (given || isToken) return { token: given ?? password ?? user };
  return { login: `${encodeURIComponent(user)}:${encodeURIComponent(password ?? '')}@` };
}

function settings(
  url: NotificationUrl,
  server: string,
  topics: readonly string[],
  { token, login = '' } = readLogin(url),
): UrlSettings {
  const fields = readFields(url);
  const named = url.recipients(topics).filter((topic) => topic !== undefined);
  if (named.length === 0) throw new UrlProblem('the topic is missing');
  const addresses = url
    .usable(named, (topic) => /^[\w-]{1,64}$/.test(topic), 'the topic is missing, or not only letters, digits, _ and -')
    .map((topic) => ({ url: `${server.replace('://', () => `://${login}`)}/${topic}`, token, ...fields }));
  return {
    options: { json: true, use_data: false },
    addresses,
    destination: { keys: ['url'] },
    limit: { length: 4095, inBytes: true },
  };
}

function isHosted(url: NotificationUrl): boolean {
  const mode = url.param('mode');
  return mode ? mode === 'cloud' : url.path.length === 0 && !url.query.has('to') && url.port === undefined;
}

export default defineSchemes(
  {
    names: ['ntfy', 'ntfys'],
    form: 'ntfy://topic@host[:port]',
    example: 'ntfy://home@ntfy.example.org',
    cosmetic: ['tags'],
    accepts: ({ user, password, host, port, path, query }) =>
      /^(?!tk_)./.test(user ?? '') &&
      !password &&
      path.length === 0 &&
      !query.has('to') &&
      Boolean(port ?? host.includes('.')),
    read(url) {
      const scheme = url.query.get('scheme') ?? 'https';
      return settings(url, `${scheme}://${url.server()}`, [url.user ?? ''], { token: url.param('token') });
    },
  },
  {
    names: ['ntfy', 'ntfys'],
    form: 'ntfy://topic or ntfy(s)://[user:password@ or token@]host[:port]/topic[/topic…]',
    example: 'ntfys://tk_AgQdq7mVBoFD37zQVN29@ntfy.example.org/home',
    cosmetic: ['tags'],
    read(url) {
      const topics = isHosted(url) && url.host !== HOSTED ? url.parts : url.path;
      return settings(url, isHosted(url) || url.host === HOSTED ? `https://${HOSTED}` : url.http(), topics);
    },
  },
  {
    names: ['https', 'http'],
    form: 'http(s)://ntfy.domain/topic',
    example: 'https://ntfy.sh/home',
    cosmetic: ['tags'],
    accepts: (url) => /^ntfy[.-]/i.test(url.host),
    read: (url) => settings(url, url.http(), url.path),
  },
);
