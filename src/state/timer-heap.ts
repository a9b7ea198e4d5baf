export interface Timer {
  due: number;
  /** Its index in the heap, or -1 while it is not set. */
  slot: number;
}

/** Timers, the earliest first. One can be moved or removed in logarithmic time, so the heap holds no stale ones. */
export class TimerHeap<T extends Timer> {
  readonly #timers: T[] = [];

  get first(): T | undefined {
    return this.#timers[0];
  }

  set(timer: T, due: number): void {
    timer.due = due;
    if (timer.slot < 0) timer.slot = this.#timers.push(timer) - 1;
    this.#settle(timer);
  }

  clear(timer: T): void {
    if (timer.slot < 0) return;
    const last = this.#timers.pop() as T;
    if (last !== timer) {
      this.#put(last, timer.slot);
      this.#settle(last);
    }
    timer.slot = -1;
  }

  #settle(timer: T): void {
    for (let other = this.#misplaced(timer); other; other = this.#misplaced(timer)) {
      const { slot } = other;
      this.#put(other, timer.slot);
      this.#put(timer, slot);
    }
  }

  /** The parent or child with which a timer must change places. */
  #misplaced({ slot, due }: T): T | undefined {
    const parent = slot > 0 ? this.#timers[(slot - 1) >> 1] : undefined;
    if (parent && parent.due > due) return parent;
    const left = this.#timers[2 * slot + 1];
    const right = this.#timers[2 * slot + 2];
    const child = left && right && right.due < left.due ? right : left;
    return child && child.due < due ? child : undefined;
  }

  #put(timer: T, slot: number): void {
    this.#timers[slot] = timer;
    timer.slot = slot;
  }
}
