// Reads an Apprise configuration with all that it includes.
import { homedir } from 'node:os';
import path from 'node:path';
import { describeError } from '../../base/errors.js';
import type { Place } from '../../config/section.js';
import { statusError } from '../../service/answers.js';
import type { HttpClient } from '../../service/http.js';
import { NotificationUrl } from '../../service/notification-url.js';
import { Rejected } from '../../service/outcome.js';
import { decodeFile, readTextFile } from '../../text/encoding.js';
import type { AppriseFile, Complain, TaggedUrl } from './file.js';
import { withGroups } from './tags.js';
import { parseText } from './text.js';

const MAX_DEPTH = 5;
const MAX_FILES = 100;
const MAX_REMOTE_BYTES = 2 ** 20;
const REMOTE_TIMEOUT_MS = 10_000;

export interface LoadContext {
  http: HttpClient;
  complain: Complain;
  /** With this, a remote file is not fetched, but reported here. */
  skipRemote?: ((place: Place) => void) | undefined;
  /** Finds the first file. Those that it includes are relative to it. */
  resolvePath(relative: string): string;
}

interface Source {
  /** What messages call it. The path of a URL is its key, and so is left out. */
  name: string;
  text: string;
  saysYaml: boolean;
}

function isRemote(location: string): boolean {
  return /^https?:\/\//i.test(location);
}

async function download(location: string, http: HttpClient): Promise<Source> {
  const url = new NotificationUrl(location);
  const request = {
    headers: url.prefixed('+'),
    signal: AbortSignal.timeout(REMOTE_TIMEOUT_MS),
    maxBytes: MAX_REMOTE_BYTES,
    anyStatus: true,
  };
  // An Apprise API server takes only POST, and a plain web server only GET.
  let reply = await http.post(location, request);
  if (!reply.ok) reply = await http.get(location, request).then((second) => (second.ok ? second : reply));
  if (!reply.ok) throw statusError(reply, { answers: { rejected: [404, 405, 410] } });
  const format = url.param('format') ?? reply.header('content-type') ?? '';
  return { name: `${reply.origin}/***`, text: decodeFile(reply.bytes), saysYaml: /yaml/i.test(format) };
}

async function parse({ name, text, saysYaml }: Source, complain: Complain): Promise<AppriseFile> {
  const isYaml = saysYaml || /^(version|urls|include|groups|tags?|asset):(\s|$)/m.test(text);
  return isYaml ? (await import('./yaml.js')).parseYaml(text, name, complain) : parseText(text, name, complain);
}

/** A server that is away is no fault of the configuration, and a later start may well succeed. */
class Unreachable extends Error {}

function explainOutage(cause: unknown): never {
  throw cause instanceof Rejected ? cause : new Unreachable('cannot fetch the Apprise configuration', { cause });
}

/** The URLs of a configuration, each with its tags and groups. Problems go to `complain`, and an outage is thrown. */
export async function loadAppriseConfig(first: string, at: Place, around: LoadContext): Promise<TaggedUrl[]> {
  const { http, complain, skipRemote } = around;
  const urls: TaggedUrl[] = [];
  const groups: AppriseFile['groups'] = [];
  const seen = new Set<string>();

  function locate(written: string, parent: string | undefined): string {
    if (isRemote(written)) return written;
    if (parent && isRemote(parent)) throw new Error('a remote file cannot include a local one');
    const file = written.replace(/^file:\/\//i, '').replace(/^~(?=\/)/, homedir);
    return parent ? path.resolve(path.dirname(parent), file) : around.resolvePath(file);
  }

  async function visit(written: string, place: Place, parents: readonly string[]): Promise<void> {
    try {
      const location = locate(written, parents.at(-1));
      if (seen.has(location)) return;
      if (parents.length > MAX_DEPTH) throw new Error(`includes are nested more than ${MAX_DEPTH} deep`);
      if (seen.add(location).size > MAX_FILES) throw new Error(`there are more than ${MAX_FILES} files`);
      if (skipRemote && isRemote(location)) return skipRemote(place);
      const source = isRemote(location)
        ? await download(location, http).catch(explainOutage)
        : { name: location, text: readTextFile(location), saysYaml: /\.ya?ml$/i.test(location) };
      const file = await parse(source, complain);
      urls.push(...file.urls);
      groups.push(...file.groups);
      for (const include of file.includes) await visit(include.source, include.place, [...parents, location]);
    } catch (error) {
      if (error instanceof Unreachable) throw error;
      complain(place, `cannot read the Apprise configuration: ${describeError(error)}`);
    }
  }

  await visit(first, at, []);
  return urls.map((url) => ({ ...url, tags: withGroups(url.tags, groups) }));
}
