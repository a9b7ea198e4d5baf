// Brings what rules publish to the daemon's own broker back to the rules, as that broker would.
import { describeError } from '../base/errors.js';
import type { Delivery } from '../message/delivery.js';
import { republished } from '../rules/compile/loops.js';
import { deliveriesOf, type Trace } from '../rules/trace.js';
import { fillTopic } from '../service/placeholders.js';
import type { Subject } from './explain.js';
import type { Sample } from './simulation.js';

/** How often in a row a message may cause another, and how many one may cause in all, while no time passes. */
const MAX_HOPS = 100;
const MAX_MESSAGES = 10_000;
const SHOWN_TOPICS = 6;

export class RepublishLoop extends Error {}

interface Republished extends Sample {
  /** The topics of the republished messages that led to it, and its own. */
  path: string[];
}

/** Collects the messages that rules and functions republish. */
export class Follower {
  readonly #published: Sample[] = [];
  readonly #traces: Trace[] = [];

  constructor(
    private readonly subject: Subject,
    private readonly note: (text: string) => void,
  ) {}

  addPublication({ topic, payload }: Sample): void {
    this.#published.push({ topic, payload });
  }

  addTrace(trace: Trace): void {
    this.#traces.push(trace);
  }

  /** Hands each collected message to `publish`, and then the messages that those cause. Throws for a loop. */
  async follow(publish: (sample: Sample) => Promise<void>): Promise<void> {
    const queue = this.#take([]);
    for (const { path, ...sample } of queue) {
      if (path.length > MAX_HOPS) throw loop(`a message was republished over ${MAX_HOPS} times in a row`, path);
      if (path.length > 1 && queue.length > MAX_MESSAGES)
        throw loop(`over ${MAX_MESSAGES} messages were republished at once`, path);
      await publish(sample);
      for (const next of this.#take(path)) queue.push(next);
    }
  }

  /** The collected messages that some rule matches. */
  #take(path: readonly string[]): Republished[] {
    const deliveries = deliveriesOf(this.#traces.splice(0).sort((a, b) => a.number - b.number));
    return [...this.#published.splice(0), ...deliveries.flatMap((delivery) => this.#sampleOf(delivery) ?? [])]
      .filter(({ topic }) => this.subject.rules.match(topic).length > 0)
      .map((sample) => ({ ...sample, path: [...path, sample.topic] }));
  }

  #sampleOf({ target: id, rule, data, body, refusal }: Delivery): Sample | undefined {
    const { targets, configuration } = this.subject;
    const target = refusal === undefined ? targets.all.find((each) => each.id === id) : undefined;
    const out = target && republished(target, configuration.settings);
    if (!out) return undefined;
    try {
      if (!out.isReply) return { topic: fillTopic(out.topic, data), payload: body };
      this.note(`[${rule}] the reply of ${target.label} is not followed: a test runs no programs`);
    } catch (error) {
      this.note(`[${rule}] the message to ${target.label} is not followed: ${describeError(error)}`);
    }
    return undefined;
  }
}

/** Shows the first cycle of topics, or the beginning of a path that has none. */
function loop(problem: string, path: readonly string[]): RepublishLoop {
  const again = path.findIndex((topic, at) => path.indexOf(topic) < at);
  const topics = again < 0 ? path.slice(0, SHOWN_TOPICS) : path.slice(path.indexOf(path[again] ?? ''), again + 1);
  return new RepublishLoop(`the rules loop: ${problem} (${topics.join(' → ')} → …)`);
}
