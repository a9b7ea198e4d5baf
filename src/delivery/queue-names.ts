import type { Journal } from '../journal/journal.js';
import type { Sender } from './senders.js';

const LABELS = 'delivery:labels';
const TARGETS = 'delivery:targets';

type NamedTarget = Sender['target'];

/** The target that a queue serves, where that is more than its id says. */
interface Served {
  id: string;
  destination?: string | undefined;
}

/**
 * Says which queue a target has. A queue is named after the id of its first target, and goes on serving a URL whose
 * credentials or options change, although that changes the URL's id.
 */
export class QueueNames {
  readonly #labels: Map<string, string>;
  /** By the name of the queue. */
  readonly #served = new Map<string, Served>();
  /** By the id of the target, for those whose queue has another name. */
  #queues = new Map<string, string>();
  #targets: readonly NamedTarget[] = [];

  constructor(private readonly journal: Journal) {
    this.#labels = new Map(journal.store.records(LABELS));
    for (const [queue, json] of journal.store.records(TARGETS)) this.#served.set(queue, JSON.parse(json));
  }

  queueOf(target: string): string {
    return this.#queues.get(target) ?? target;
  }

  /** What people know a queue as, even after its target has left the configuration. */
  label(queue: string): string {
    return this.#labels.get(queue) ?? queue;
  }

  /** The targets that an earlier release served by this one queue. */
  successorsOf(queue: string): string[] {
    return this.#targets.filter(({ formerIds }) => formerIds?.includes(queue)).map(({ id }) => id);
  }

  /** `inUse` are the queues that have a backlog or dead letters. All others that no target has are forgotten. */
  assign(targets: readonly NamedTarget[], inUse: ReadonlySet<string>): void {
    this.#targets = targets;
    const ids = new Set(targets.map(({ id }) => id));
    const free = new Map([...this.#served].filter(([queue]) => !ids.has(queue)));
    this.#queues = new Map();
    for (const [queue, { id }] of free) {
      if (!ids.has(id)) continue;
      this.#queues.set(id, queue);
      free.delete(queue);
    }
    const newcomers = targets.filter(({ id }) => !this.#served.has(id) && !this.#queues.has(id) && !inUse.has(id));
    for (const target of newcomers) {
      const queue = this.#formerQueue(target, inUse) ?? mendedQueue(target, newcomers, free);
      if (queue !== undefined) this.#queues.set(target.id, queue);
    }
    const taken = new Map(targets.map((target) => [this.queueOf(target.id), target]));
    for (const queue of new Set([...this.#served.keys(), ...this.#labels.keys(), ...taken.keys()])) {
      if (taken.has(queue) || !inUse.has(queue)) this.#save(queue, taken.get(queue));
    }
  }

  #formerQueue({ formerIds }: NamedTarget, inUse: ReadonlySet<string>): string | undefined {
    return formerIds?.find((id) => (inUse.has(id) || this.#labels.has(id)) && this.successorsOf(id).length === 1);
  }

  #save(queue: string, target: NamedTarget | undefined): void {
    const label = target && target.label !== queue ? target.label : undefined;
    const served = target?.destination || (target && target.id !== queue) ? pickServed(target) : undefined;
    if (label !== this.#labels.get(queue)) this.journal.setRecord(LABELS, queue, label);
    const json = JSON.stringify(served);
    if (json !== JSON.stringify(this.#served.get(queue))) this.journal.setRecord(TARGETS, queue, json);
    if (label === undefined) this.#labels.delete(queue);
    else this.#labels.set(queue, label);
    if (served) this.#served.set(queue, served);
    else this.#served.delete(queue);
  }
}

function pickServed({ id, destination }: NamedTarget): Served {
  return { id, destination };
}

/** The queue of the one target that has left with the same destination, if only this one has come for it. */
function mendedQueue(
  { destination }: NamedTarget,
  newcomers: readonly NamedTarget[],
  free: ReadonlyMap<string, Served>,
): string | undefined {
  if (destination === undefined) return undefined;
  const left = [...free].filter(([, served]) => served.destination === destination);
  const came = newcomers.filter((target) => target.destination === destination);
  return left.length === 1 && came.length === 1 ? left[0]?.[0] : undefined;
}
