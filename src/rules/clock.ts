/** The time as rules see it. `mqttwarn test` passes a simulated one. */
export interface Clock {
  /** In milliseconds since 1970. */
  now(): number;
  /** Calls back once, after at most a few minutes. The result cancels that. */
  after(milliseconds: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  after(milliseconds: number, callback: () => void): () => void {
    const timer = setTimeout(callback, milliseconds);
    return () => clearTimeout(timer);
  },
};
