/** The time as rules see it. `try` and `test` pass a simulated clock. */
export interface Clock {
  /** In milliseconds since 1970. It jumps when the system's clock is set. */
  now(): number;
  /** In milliseconds since any moment. It never jumps. */
  monotonic(): number;
  /** Calls back once, after at most a few minutes. The result cancels the call. */
  after(milliseconds: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => Date.now(),
  monotonic: () => performance.now(),
  after(milliseconds: number, callback: () => void): () => void {
    const timer = setTimeout(callback, milliseconds);
    return () => clearTimeout(timer);
  },
};
