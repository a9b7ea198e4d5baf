/** A seeded source of choices (mulberry32). */
export class Random {
  constructor(private state: number) {}

  /** From 0 up to 1. */
  next() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let t = Math.imul(this.state ^ (this.state >>> 15), this.state | 1);
    t ^= t + Math.imul(t ^ (t >>> 7), t | 61);
    return ((t ^ (t >>> 14)) >>> 0) / 2 ** 32;
  }

  /** A whole number from `low` to `high`. */
  between(low: number, high: number) {
    return low + Math.floor(this.next() * (high - low + 1));
  }

  chance(probability: number) {
    return this.next() < probability;
  }

  pick<T>(...choices: T[]) {
    return choices[this.between(0, choices.length - 1)];
  }

  /** The value with this probability, and otherwise undefined. */
  maybe<T>(probability: number, value: T) {
    return this.chance(probability) ? value : undefined;
  }

  some<T>(count: number, choices: T[]) {
    const left = [...choices];
    return Array.from({ length: count }, () => left.splice(this.between(0, left.length - 1), 1)[0]);
  }
}
