import { isLoopback, type Settings } from '../../config/settings.js';
import { TopicIndex } from '../../message/topics.js';
import type { Target } from '../../service/target.js';
import type { Format } from '../../text/format.js';
import type { CompileContext } from './draft.js';
import type { Rule } from './rule.js';

interface Republishing {
  topic: Format;
  filter: string;
  isReply: boolean | undefined;
}

function overlap(filter: string, other: string): boolean {
  const index = new TopicIndex<true>();
  index.add(filter, true);
  return index.match(other).length > 0;
}

/** The topic under which a target publishes to the daemon's own broker, as written and as a filter. */
export function republished({ service, address }: Target, own: Settings): Republishing | undefined {
  const found = service.definition.republishes?.(service.options, address);
  if (!found) return undefined;
  const { topic, broker = own, isReply } = found;
  const sameHost = broker.hostname === own.hostname || (isLoopback(broker.hostname) && isLoopback(own.hostname));
  if (!sameHost || broker.port !== own.port) return undefined;
  const { source } = topic;
  if (topic.isConstant) return { topic, isReply, filter: topic.prefix };
  // A placeholder is taken to fill one level, but the whole topic fills any number.
  const levels = source
    .split('/')
    .map((level) => (/\{_?topic\}/.test(level) ? '#' : level.includes('{') ? '+' : level));
  return { topic, isReply, filter: levels.slice(0, levels.indexOf('#') + 1 || undefined).join('/') };
}

export function warnOfLoop({ section, pattern, route }: Rule, { configuration, diagnostics }: CompileContext): void {
  if (!pattern) return;
  const warned = new Set<Target>();
  for (const [filter, targets] of route.certain) {
    for (const target of targets) {
      const out = warned.has(target) ? undefined : republished(target, configuration.settings);
      if (!out || !overlap(pattern.filter, out.filter) || !overlap(filter, out.filter)) continue;
      warned.add(target);
      diagnostics.warn(
        (section.options.get('targets') ?? section).place,
        `[${section.name}] can loop: ${target.label} republishes to ${out.topic.source}, which ${pattern.source} subscribes to`,
        'publish under a topic that the rule does not match',
      );
    }
  }
}
