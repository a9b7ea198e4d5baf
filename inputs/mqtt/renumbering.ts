import type { Incoming } from '../../src/service/mqtt/packets.js';
import { contentOf, type Mark, type Marks } from './marks.js';

/** What a broker sends again comes at once. After so long, no more of it is waited for. */
const PAUSE_MS = 500;
/** From here on, the next packet id can be 1 because the ids have run out. */
const LAST_IDS = 65_000;

/**
 * Recognises copies from a broker that gives them new packet ids, as RabbitMQ does, on one connection. They count as
 * copies only if they are exactly the newest marks, in order. Even if they are new messages after all, leaving them out
 * leaves each topic at the same last value.
 */
export class Renumbering {
  /** The marks from before this connection, oldest first. Empty once it is decided what becomes of them. */
  #earlier: Mark[];
  /** The packets that wait for that decision, and the checksums of those that were sent again. */
  readonly #held: Incoming[] = [];
  readonly #resent: { id: number; content: number }[] = [];
  #timer: NodeJS.Timeout | undefined;
  #lastId = 0;

  /** `pass` is given each packet, in order, when the marks have the ids that the broker now uses. */
  constructor(
    private readonly marks: Marks,
    private readonly pass: (packet: Incoming) => void,
  ) {
    this.#earlier = marks.areIdsReused ? [] : marks.all().filter(({ isRetained }) => !isRetained);
  }

  /** For packets of QoS 1 and 2. */
  receive(packet: Incoming): void {
    const { id, dup, retain } = packet;
    if (!dup && !retain) {
      if (id <= this.#lastId && this.#lastId < LAST_IDS) this.marks.areIdsReused = true;
      this.#lastId = id;
    }
    if (this.#held.length > 0 || (this.#earlier.length > 0 && !retain && this.#beginsAnew(packet))) this.#hold(packet);
    else this.pass(packet);
  }

  /** For the end of the connection. What is held was not acknowledged, and comes again. */
  close(): void {
    clearTimeout(this.#timer);
  }

  /** Whether the first packet shows that the broker has begun its ids anew. */
  #beginsAnew({ id, dup }: Incoming): boolean {
    const newest = this.#earlier.at(-1)?.id ?? 0;
    if (newest < LAST_IDS && (dup ? id === 1 : id <= newest)) return true;
    this.#earlier = [];
    return false;
  }

  #hold(packet: Incoming): void {
    const { id, dup, retain } = packet;
    this.#held.push(packet);
    if (dup) this.#resent.push({ id, content: contentOf(packet) });
    clearTimeout(this.#timer);
    // A message that no rule had finished has left no mark, so more may come again than there are marks.
    const isShort = this.#resent.length < this.#earlier.length || (dup && id < (this.#earlier.at(-1)?.id ?? 0));
    const mayGoOn = (dup || retain) && !this.#hasKeptIds() && isShort;
    if (mayGoOn) this.#timer = setTimeout(() => this.#decide(), PAUSE_MS);
    else this.#decide();
  }

  /** Whether the newest mark has come again under its own id, and no id of a mark has brought something else. */
  #hasKeptIds(): boolean {
    const last = this.#resent.at(-1);
    const newest = this.#earlier.at(-1);
    if (!last || last.id !== newest?.id) return false;
    const contents = new Map(this.#earlier.map(({ id, content }) => [id, content]));
    return contents.has(1) && this.#resent.every(({ id, content }) => (contents.get(id) ?? content) === content);
  }

  #decide(): void {
    const [earlier, resent] = [this.#earlier, this.#resent];
    if (!this.#hasKeptIds()) {
      const copies = earlier.slice(earlier.length - overlap(earlier, resent));
      this.marks.renumber(new Map(copies.map((mark, at) => [mark, resent[at]?.id ?? mark.id])), earlier);
    }
    this.#earlier = [];
    for (const packet of this.#held.splice(0)) this.pass(packet);
  }
}

/** The length of the longest end of `before` with which `after` begins. */
function overlap(before: readonly Mark[], after: readonly { content: number }[]): number {
  for (let length = Math.min(before.length, after.length); length > 0; length--) {
    const start = before.length - length;
    let same = 0;
    while (same < length && before[start + same]?.content === after[same]?.content) same++;
    if (same === length) return length;
  }
  return 0;
}
