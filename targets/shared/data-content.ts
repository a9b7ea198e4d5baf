// mqttwarn's convention for Pushover and Slack: the data may bring its own `message`, and an image.
import {
  asUpload,
  type Content,
  contentOf,
  type Data,
  describeError,
  duration,
  flag,
  type HttpClient,
  type HttpReply,
  type Job,
  jobId,
  type ServiceContext,
  size,
  statusError,
  str,
  wordList,
  type z,
} from '../../src/service/index.js';
import { answerDigest } from './digest.js';

const MAX_REDIRECTS = 3;
const MAX_REMEMBERED = 1000;
const SNAPSHOT = { type: 'image/jpeg', name: 'image.jpg' };

/** The options of a service that follows the convention. */
export const dataContentOptions = {
  use_data: flag.prefault(true).describe('False keeps keys of the data, such as `message`, from shaping what is sent.'),
  image_hosts: wordList
    .optional()
    .describe('The only servers that `imageurl` may name, as `host`, `host:port` or `*.domain`. Default: any.'),
  image_max_size: size.prefault('5MiB').describe('Largest image to download.'),
  image_timeout: duration.prefault('5s').describe('How long a download may take.'),
};

type Options = z.output<z.ZodObject<typeof dataContentOptions>>;
type Reader = (job: Job<unknown>, signal: AbortSignal, escapeText?: (text: string) => string) => Promise<Content>;

/** A key of the data as text. Null and empty text count as absent. */
export function dataText(data: Data, name: string): string | undefined {
  return str(data.get(name) ?? '') || undefined;
}

function checkLocation(url: URL | null, allowed: readonly string[] | undefined): URL {
  if (!url || !/^https?:$/.test(url.protocol)) throw new Error('it is not an http:// or https:// URL');
  const server = `${url.hostname}:${url.port || (url.protocol === 'https:' ? 443 : 80)}`;
  const matches = (entry: string): boolean =>
    [url.hostname, server].some((name) => (entry.startsWith('*.') ? name.endsWith(entry.slice(1)) : name === entry));
  if (allowed && !allowed.some((entry) => matches(entry.toLowerCase()))) {
    throw new Error(`${url.host} is not in image_hosts`);
  }
  return url;
}

async function download(
  link: string,
  data: Data,
  options: Options,
  http: HttpClient,
  signal: AbortSignal,
): Promise<Buffer> {
  const first = checkLocation(URL.parse(link), options.image_hosts);
  const method = dataText(data, 'auth')?.toLowerCase();
  const login = { user: dataText(data, 'user') ?? '', password: dataText(data, 'password') ?? '' };
  const request = { signal, anyStatus: true, followRedirects: false, maxBytes: options.image_max_size };

  const get = async (url: URL): Promise<HttpReply> => {
    if (!method || url.origin !== first.origin) return http.get(url.href, request);
    if (method !== 'digest') return http.get(url.href, { ...request, auth: login });
    const reply = await http.get(url.href, request);
    const challenge = reply.status === 401 && reply.header('www-authenticate');
    if (!challenge) return reply;
    return http.get(url.href, { ...request, headers: { authorization: answerDigest(challenge, url, login) } });
  };

  // Redirects are followed here, so that each one is held to `image_hosts`.
  for (let url = first, redirects = 0; ; redirects++) {
    const reply = await get(url);
    if (reply.ok) return reply.bytes;
    const location = reply.status < 400 && redirects < MAX_REDIRECTS && reply.header('location');
    if (!location) throw statusError(reply);
    url = checkLocation(URL.parse(location, url.href), options.image_hosts);
  }
}

/**
 * Reads a job's content, with the data's `message` (through `escapeText`) and its `imageurl` or `imagebase64`. An
 * image that cannot be had is logged, and the text goes alone.
 */
export function dataContentReader({
  options,
  http,
  log,
}: Pick<ServiceContext<Options>, 'options' | 'http' | 'log'>): Reader {
  /** Jobs whose download used up a whole send. Trying it again would block their queue. */
  const outlasted = new Set<string>();

  async function fetchImage(link: string, job: Job<unknown>, signal: AbortSignal): Promise<Buffer | undefined> {
    if (outlasted.has(jobId(job))) return undefined;
    const deadline = AbortSignal.timeout(options.image_timeout);
    try {
      return await download(link, job.data, options, http, AbortSignal.any([signal, deadline]));
    } catch (error) {
      log.warn(`Cannot download the imageurl of ${job.topic}: ${deadline.aborted ? 'too slow' : describeError(error)}`);
      if (outlasted.size >= MAX_REMEMBERED) outlasted.clear();
      if (signal.aborted) outlasted.add(jobId(job));
      signal.throwIfAborted();
      return undefined;
    }
  }

  return async (job, signal, escapeText = String) => {
    const content = contentOf(job);
    if (!options.use_data) return content;
    const [own, link, encoded] = ['message', 'imageurl', 'imagebase64'].map((name) => dataText(job.data, name));
    let image = link ? await fetchImage(link, job, signal) : undefined;
    if (encoded) image ??= Buffer.from(encoded.replace(/^data:[^,]*,/, ''), 'base64');
    return {
      message: own === undefined ? content.message : escapeText(own),
      file: image?.length ? asUpload(image, SNAPSHOT) : content.file,
    };
  };
}
