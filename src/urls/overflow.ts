// `?overflow=`: what becomes of a text that is longer than one message of the provider.
import { contentOf } from '../service/content.js';
import type { Job } from '../service/job.js';
import type { NotificationUrl } from '../service/notification-url.js';
import { jobId } from '../service/progress.js';
import type { TextLimit } from '../service/scheme.js';
import { truncate, truncateBytes } from '../service/text.js';
import type { SendWrapper } from './adapt.js';

export type Overflow = 'split' | 'truncate';

/** Apprise's, for a provider that names none. */
const USUAL_LIMIT: TextLimit = { length: 32_768 };
/** Whoever can publish must not be able to cause thousands of SMS with one message. */
const MAX_PARTS = 20;
/** A job that is forgotten starts again from its first part. */
const MAX_REMEMBERED = 1000;
/** An entity, a tag or an escape that a cut would leave open. */
const OPEN_MARKUP = /(?:&#?\w{0,8}|<[^<>]{0,200}|(?<!\\)\\)$/;

/** Undefined leaves a long text to the service, which cuts it at what its provider takes. */
export function readOverflow(url: NotificationUrl): Overflow | undefined {
  const mode = url.param('overflow')?.toLowerCase();
  if (mode === 'split' || mode === 'truncate') return mode;
  if (mode && mode !== 'upstream') url.warn('overflow takes its default, as it must be upstream, truncate or split');
  return undefined;
}

function sizeOf(text: string, { inBytes }: TextLimit): number {
  return inBytes ? Buffer.byteLength(text) : text.length;
}

function shorten(text: string, room: number, { inBytes }: TextLimit): string {
  return (inBytes ? truncateBytes : truncate)(text, room);
}

/** As much of the text's beginning as fits, up to a line's end or else a word's, unless that wastes half the room. */
function firstPart(text: string, room: number, limit: TextLimit): string {
  if (sizeOf(text, limit) <= room) return text;
  const length = limit.inBytes ? new TextEncoder().encodeInto(text, new Uint8Array(room)).read : room;
  const ends = [text.lastIndexOf('\n', length), text.lastIndexOf(' ', length)];
  const end = ends.find((index) => index > length / 2) ?? length;
  const part = text.slice(0, end).replace(/[\ud800-\udbff]$/, '');
  const open = part.slice(-256).match(OPEN_MARKUP)?.[0].length ?? 0;
  return open < part.length / 2 ? part.slice(0, part.length - open) : part;
}

/** The texts of the messages that a job becomes. `firstRoom` is what the title leaves of the first. */
function textsOf(message: string, firstRoom: number, limit: TextLimit, most: number): string[] {
  const texts: string[] = [];
  for (let rest = message, room = firstRoom; rest !== ''; room = limit.length) {
    if (texts.length === most - 1) return [...texts, shorten(rest, room, limit)];
    const part = firstPart(rest, room, limit);
    texts.push(part.trimEnd());
    rest = rest.slice(part.length).replace(/^ ?[\r\n]*/, '');
  }
  return texts;
}

function partsOf(job: Job<unknown>, mode: Overflow, limit: TextLimit, hasMarkup: boolean): Job<unknown>[] {
  const { message } = contentOf(job);
  // In markup, the title may gain a backslash for each character, and tags around it.
  const titleSize = hasMarkup ? 2 * sizeOf(job.title, limit) + 16 : sizeOf(job.title, limit) + 2;
  const room = Math.max(limit.length - (limit.withTitle && job.title ? titleSize : 0), 8);
  if (sizeOf(message, limit) <= room) return [job];
  const texts = textsOf(message, room, limit, mode === 'split' ? MAX_PARTS : 1);
  return texts.map((text, index) => {
    const counter = texts.length > 1 && job.title ? ` [${index + 1}/${texts.length}]` : '';
    const title = limit.withTitle ? (index === 0 ? job.title : '') : job.title + counter;
    // Only the first part carries a file or image. The rule's name keeps equal parts from passing for repeats.
    const later = index > 0 && { payload: text, image: '', rule: `${job.rule} (part ${index + 1})` };
    return { ...job, title, message: text, body: text, formatted: true, ...later };
  });
}

/** Sends a long text in parts, or cut. A retry goes on with the part that failed. */
export function handleOverflow(mode: Overflow, limit: TextLimit | undefined, hasMarkup: boolean): SendWrapper {
  return (send) => {
    const sentParts = new Map<string, number>();
    return async (job, signal) => {
      const id = jobId(job);
      for (const [index, part] of partsOf(job, mode, limit ?? USUAL_LIMIT, hasMarkup).entries()) {
        if (index < (sentParts.get(id) ?? 0)) continue;
        await send(part, signal);
        sentParts.set(id, index + 1);
        const [oldest = id] = sentParts.keys();
        if (sentParts.size > MAX_REMEMBERED) sentParts.delete(oldest);
      }
      sentParts.delete(id);
    };
  };
}
