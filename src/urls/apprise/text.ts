import type { AppriseFile, Complain } from './file.js';
import { splitTags } from './tags.js';

const URL_LINE = /^(?:([\w\s,:-]*)=\s*)?([a-z][a-z\d+.-]*:\/\/.*)$/i;
const GROUP_LINE = /^([\w\s,:-]+)=([\w\s,-]+)$/;
const INCLUDE_LINE = /^include\s+([^=\s].*)$/i;

/** Reads lines of `[tags =] URL`, `groups = tags` and `include SOURCE`. */
export function parseText(text: string, file: string, complain: Complain): AppriseFile {
  const parsed: AppriseFile = { urls: [], groups: [], includes: [] };
  for (const [index, written] of text.split('\n').entries()) {
    const line = written.trim();
    if (line === '' || /^[#;]/.test(line)) continue;
    const place = { file, line: index + 1 };
    const [, source] = INCLUDE_LINE.exec(line) ?? [];
    const [, tags = '', url] = URL_LINE.exec(line) ?? [];
    const [, groups, members = ''] = GROUP_LINE.exec(line) ?? [];
    if (url) parsed.urls.push({ url, tags: splitTags(tags), place });
    else if (groups) for (const group of splitTags(groups)) parsed.groups.push([group, splitTags(members)]);
    else if (source) parsed.includes.push({ source, place });
    else complain(place, 'this line is none of "tags = URL", "group = tags" and "include FILE"');
  }
  return parsed;
}
