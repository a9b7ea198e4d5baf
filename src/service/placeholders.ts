// Addresses with `{placeholders}`. Each way of filling one keeps the publisher's data from changing its meaning.
import path from 'node:path';
import type { z } from 'zod';
import { scalar } from '../base/schema.js';
import { topicProblem } from '../message/topics.js';
import { compileFormat, type Format, type Markup } from '../text/format.js';
import type { Scope } from '../text/value.js';
import { Rejected } from './outcome.js';
import { cite } from './text.js';

/** Text in which `{name}` is filled from a job's data. */
export const templated: z.ZodType<Format> = scalar('text with {placeholders}; write a plain brace twice', (source) => {
  try {
    return compileFormat(source, { newlines: false });
  } catch {
    return undefined;
  }
}).meta({ kind: 'text with {placeholders}' });

/** Fills a templated value, and rejects the job if a field is absent. */
export function fill(format: Format, data: Scope, markup?: Markup, subject = format.source): string {
  try {
    return format.render(data, { markup, strict: true });
  } catch (cause) {
    throw new Rejected(`cannot fill ${subject}`, { cause });
  }
}

export function fillTopic(format: Format, data: Scope): string {
  const topic = fill(format, data);
  const problem = topicProblem(topic);
  if (problem) throw new Rejected(`cannot publish to ${cite(topic)}: ${problem}`);
  return topic;
}

/** Data may add folders below the part that is written out, but cannot leave it. */
export function fillPath(format: Format, data: Scope): string {
  if (format.isConstant) return format.prefix;
  const filled = fill(format, data);
  const fromData = filled.slice(format.prefix.lastIndexOf('/') + 1);
  const escapes = fromData.split(/[/\\]/).includes('..') || (format.prefix === '' && path.isAbsolute(filled));
  if (escapes || filled.includes('\0')) {
    throw new Rejected(`${cite(filled)} leaves the folder of ${format.source}`);
  }
  return filled;
}

const inUrl: Markup = (before) => {
  if (before.includes('?')) return encodeComponent;
  // An address that begins with a placeholder asks for the whole URL from the data.
  if (before === '') return (text) => text;
  if (before.replace('://', '').includes('/')) return (text) => text.split('/').map(encodeComponent).join('/');
  // The user asked for a host or port from the data: it is one label, and cannot end the authority.
  return (text) => {
    if (!/^[\w-]+$/.test(text)) throw new Error(`${cite(text)} cannot be part of a host name`);
    return text;
  };
};

/** Leaves to the data what separates a query and its parameters, and what it has percent-encoded itself. */
const inUrlWithQuery: Markup = (before) => {
  if (!/[/?]/.test(before.replace('://', ''))) return inUrl(before);
  // An encoded dot or slash could still climb out of the path.
  return (text) => text.replace(/%(?:2[ef]|5c|(?![\da-f]{2}))|[^%/?&=+]+/gi, encodeComponent);
};

function encodeComponent(text: string): string {
  return encodeURIComponent(Buffer.from(text).toString());
}

/** How many levels of a URL's path are of this kind. */
function countLevels(url: string, kind: RegExp): number {
  const [beforeQuery = ''] = url.split(/[?#]/);
  return beforeQuery.split('/').filter((level) => kind.test(level)).length;
}

/** Data may add named path levels, and a query only with `allowQuery`. It cannot remove a level of the written path. */
export function fillUrl(format: Format, data: Scope, allowQuery = false): string {
  if (format.isConstant) return format.prefix;
  // Any part of a URL may be a credential, so no error quotes it.
  const url = fill(format, data, allowQuery ? inUrlWithQuery : inUrl, 'the URL');
  const adds = (kind: RegExp): boolean => countLevels(url, kind) > countLevels(format.source, kind);
  if (adds(/^\.\.?$/)) throw new Rejected('the data climbs out of the path of the URL');
  // Most servers drop an empty level. A whole URL from the data brings one with its `://`.
  if (format.prefix !== '' && adds(/^$/)) throw new Rejected('the data leaves a level of the path of the URL empty');
  return url;
}
