import type { Awaitable } from '../../base/async.js';
import { restoreData, type StoredData, storeData } from '../../message/codec.js';
import type { Run, Sink } from '../run.js';
import { Item } from '../step.js';
import type { KeeperHost } from './keeper.js';

const PREFIX = 'parked:';
const PAGE_MESSAGES = 1000;
const PAGE_BYTES = 4 * 2 ** 20;

/** A run after its `select` steps. This is written to users' disks. */
interface Parked {
  rule: string;
  auxiliary?: boolean | undefined;
  time: number;
  /** `holds` is null for unknown. */
  items: { data: StoredData; holds: boolean | null }[];
}

/** Messages that wait in the journal for the state of their rules. They are kept in pages, so few are in memory. */
export class Parking {
  /** Those that take no more messages, oldest first. */
  readonly #closed: number[];
  #open: { page: number; messages: number; bytes: number };

  constructor(private readonly host: KeeperHost) {
    const scopes = host.outbox.stateScopes().filter((scope) => scope.startsWith(PREFIX));
    this.#closed = scopes.map((scope) => Number(scope.slice(PREFIX.length))).sort((a, b) => a - b);
    // Counting from the time keeps a number from being used again by a later process.
    const page = Math.max((this.#closed.at(-1) ?? 0) + 1, Math.floor(host.clock.now()) * 1000);
    this.#open = { page, messages: 0, bytes: 0 };
  }

  get isEmpty(): boolean {
    return this.#closed.length === 0 && this.#open.messages === 0;
  }

  /** Whether more than one page is waiting. */
  get hasBacklog(): boolean {
    return this.#closed.length > 1;
  }

  add({ pipeline: { rule, auxiliary }, time, items }: Run): void {
    const stored = items.map(({ data, holds }) => ({ data: storeData(data), holds: holds ?? null }));
    const json = JSON.stringify({ rule, auxiliary, time, items: stored } satisfies Parked);
    const open = this.#open;
    this.host.outbox.saveState(PREFIX + open.page, String(open.messages++), json);
    open.bytes += json.length;
    if (open.messages >= PAGE_MESSAGES || open.bytes >= PAGE_BYTES) this.#close();
  }

  /** The page whose turn it is. It can be replayed once the outbox has committed it. */
  oldest(): number | undefined {
    if (this.#closed.length === 0 && this.#open.messages > 0) this.#close();
    return this.#closed[0];
  }

  /** Takes a page's messages through the rest of their rules, with the timers that came due between them. */
  replay(page: number, sink: Sink): Awaitable<void>[] {
    const { outbox, runner, timers, pipelines } = this.host;
    const known = new Map(pipelines().map((each) => [`${Boolean(each.auxiliary)} ${each.rule}`, each]));
    const entries = [...outbox.loadState(PREFIX + page)].sort(([a], [b]) => Number(a) - Number(b));
    return entries.flatMap(([, json]) => {
      const { rule, auxiliary = false, time, items } = JSON.parse(json) as Parked;
      const pipeline = known.get(`${auxiliary} ${rule}`);
      if (!pipeline) {
        runner.surroundings.log.warn(`[${rule}] has been removed, and so is a message that waited for it`);
        return [];
      }
      const restored = items.map(({ data, holds }) =>
        Object.assign(new Item(restoreData(data)), { holds: holds ?? undefined }),
      );
      const fired = timers.fire(time, sink);
      const run = runner.begin(pipeline, time, restored[0]?.data.message);
      run.items = restored;
      return [fired, runner.finish(run, undefined, sink)];
    });
  }

  remove(page: number): void {
    const { outbox } = this.host;
    for (const [key] of [...outbox.loadState(PREFIX + page)]) outbox.saveState(PREFIX + page, key, undefined);
    if (this.#closed[0] === page) this.#closed.shift();
  }

  #close(): void {
    this.#closed.push(this.#open.page);
    this.#open = { page: this.#open.page + 1, messages: 0, bytes: 0 };
  }
}
