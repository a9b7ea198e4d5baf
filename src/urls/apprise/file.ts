import type { Place } from '../../config/section.js';
import type { UrlEntry } from '../../service/scheme.js';

export interface TaggedUrl extends UrlEntry {
  tags: readonly string[];
  place: Place;
}

/** One configuration file of Apprise, in either syntax. */
export interface AppriseFile {
  urls: TaggedUrl[];
  /** A group is a tag for all URLs that have one of its members. A group may be named more than once. */
  groups: [group: string, members: readonly string[]][];
  includes: { source: string; place: Place }[];
}

/** The message quotes no line, since it may hold a secret. */
export type Complain = (place: Place, message: string) => void;
