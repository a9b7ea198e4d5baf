const MAX_TOPIC_BYTES = 65_535;
/** Mosquitto hangs up on more. */
const MAX_LEVELS = 200;
// Brokers close the connection over control characters and non-characters.
const FORBIDDEN = /[\p{Cc}\p{Noncharacter_Code_Point}]/u;

function textProblem(text: string): string | undefined {
  if (text === '') return 'it is empty';
  if (FORBIDDEN.test(text)) return 'it holds a control character';
  return Buffer.byteLength(text) > MAX_TOPIC_BYTES ? `it is longer than ${MAX_TOPIC_BYTES} bytes` : undefined;
}

/** Why nothing can be published to a topic, if so. */
export function topicProblem(topic: string): string | undefined {
  if (topic.length > MAX_LEVELS && topic.split('/').length > MAX_LEVELS) return `it has over ${MAX_LEVELS} levels`;
  return /[+#]/.test(topic) ? 'it holds a wildcard' : textProblem(topic);
}

/** Why a filter cannot be subscribed to, if so. */
export function filterProblem(filter: string): string | undefined {
  const levels = filter.split('/');
  if (levels.some((level) => level.length > 1 && /[+#]/.test(level))) return '+ and # must each fill a whole level';
  return levels.slice(0, -1).includes('#') ? '# must be the last level' : textProblem(filter);
}

/** A filter as topics are matched against it, and the group of its `$share/GROUP/`, or the empty text. */
export function splitShare(subscription: string): { filter: string; share: string } {
  const [prefix = '', share = ''] = /^\$share\/([^/]+)\//.exec(subscription) ?? [];
  return { filter: subscription.slice(prefix.length), share };
}

interface Node<T> {
  children: Map<string, Node<T>>;
  entries: T[];
}

/** Finds the filters that match a topic, in time that depends on its depth and not on their number. */
export class TopicIndex<T> {
  readonly #root: Node<T> = { children: new Map(), entries: [] };

  add(filter: string, entry: T): void {
    let node = this.#root;
    for (const level of filter.split('/')) {
      const child = node.children.get(level) ?? { children: new Map(), entries: [] };
      node.children.set(level, child);
      node = child;
    }
    node.entries.push(entry);
  }

  /** The entries whose filter matches a topic or, given a filter, shares a topic with it. In no particular order. */
  match(topicOrFilter: string): T[] {
    const found: T[] = [];
    collect(this.#root, topicOrFilter.split('/'), 0, found);
    return found;
  }
}

function collect<T>({ children, entries }: Node<T>, levels: string[], depth: number, found: T[]): void {
  const level = levels[depth];
  if (level === undefined || level === '#') for (const entry of entries) found.push(entry);
  if (level === '+' || level === '#') {
    for (const [name, child] of children) {
      if (depth === 0 && name.startsWith('$')) continue;
      if (name === '#') found.push(...child.entries);
      else collect(child, level === '#' ? [...levels.slice(0, depth), '+', '#'] : levels, depth + 1, found);
    }
    return;
  }
  const exact = level === undefined ? undefined : children.get(level);
  if (exact) collect(exact, levels, depth + 1, found);
  // A leading wildcard does not match the broker's own topics.
  if (depth === 0 && level?.startsWith('$')) return;
  const rest = children.get('#');
  if (rest) found.push(...rest.entries);
  const any = level === undefined ? undefined : children.get('+');
  if (any) collect(any, levels, depth + 1, found);
}
