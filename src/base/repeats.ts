/** Keeps something that can happen to every message from flooding the log. */
export class Repeats {
  readonly #open = new Map<string, { held: number; report: (count: number) => void; timer: NodeJS.Timeout }>();

  constructor(private readonly interval: number) {}

  /** Reports the first occurrence at once. The rest of an interval is reported at its end, as the latest and a count. */
  note(key: string, report: (count: number) => void, count = 1): void {
    const open = this.#open.get(key);
    if (open) {
      open.held += count;
      open.report = report;
      return;
    }
    this.#open.set(key, { held: 0, report, timer: setTimeout(() => this.#end(key), this.interval).unref() });
    report(count);
  }

  /** Reports what is still held. */
  close(): void {
    for (const { held, report, timer } of this.#open.values()) {
      clearTimeout(timer);
      if (held > 0) report(held);
    }
    this.#open.clear();
  }

  #end(key: string): void {
    const open = this.#open.get(key);
    this.#open.delete(key);
    if (open?.held) this.note(key, open.report, open.held);
  }
}
