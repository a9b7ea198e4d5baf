const FIRST_MS = 1000;
const LONGEST_MS = 60_000;
const LONGEST_ASKED_MS = 24 * 3_600_000;

/** The pause of a queue: after a failure, for a time that doubles, or for a rate limit. */
export class BackOff {
  /** Undefined while the queue is not paused. */
  cause: 'failure' | 'rate' | undefined;
  #length = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(private readonly onEnd: () => void) {}

  /** `asked` is how long the target wants to be left alone. */
  afterFailure(asked?: number): void {
    if (this.cause === 'failure') return;
    this.#length = Math.min(this.#length * 2 || FIRST_MS, LONGEST_MS);
    this.#pause('failure', asked ?? this.#length * (0.8 + 0.2 * Math.random()));
  }

  forRate(milliseconds: number): void {
    this.#pause('rate', milliseconds);
  }

  /** Makes the next pause a short one. */
  reset(): void {
    this.#length = 0;
  }

  /** Ends the pause without calling back. */
  cancel(): void {
    clearTimeout(this.#timer);
    this.cause = undefined;
  }

  #pause(cause: 'failure' | 'rate', milliseconds: number): void {
    this.cancel();
    this.cause = cause;
    const end = (): void => {
      this.cause = undefined;
      this.onEnd();
    };
    this.#timer = setTimeout(end, Math.min(milliseconds, LONGEST_ASKED_MS));
  }
}
