/** A resource that several owners use, and that is closed when the last one releases it. */
export class RefCounted<T> {
  #owners = 1;

  constructor(
    readonly value: T,
    private readonly close: (value: T) => unknown,
  ) {}

  retain(): this {
    this.#owners++;
    return this;
  }

  async release(): Promise<void> {
    if (--this.#owners === 0) await this.close(this.value);
  }
}
