/** What one rule does with a message. */
export interface RuleWork {
  readonly id: string;
  readonly isDone: boolean;
}

/**
 * Follows one message until it is safe: until the rules have run, and each of its deliveries is at its target, or else
 * a commit holds all that the message caused. Its input may acknowledge it then.
 */
export class Receipt {
  isSafe = false;
  /** The commit that holds all that the message caused, once the rules have run. */
  commit: { journal: object; number: number; since: number } | undefined;
  /** Set while rules wait for functions, so that a commit can note which rules have finished. */
  work: { journal: object; rules: readonly RuleWork[] } | undefined;
  /** The rules' work counts as one. */
  #outstanding = 1;

  constructor(
    private readonly onSafe: () => void,
    /** The ids of the rules' work that was committed before a crash, and must not be done again. */
    readonly alreadyDone: readonly string[] = [],
  ) {}

  /** A receipt, and a promise that resolves when it is safe. */
  static awaited(): [Receipt, Promise<void>] {
    let onSafe = (): void => {};
    const isSafe = new Promise<void>((resolve) => {
      onSafe = resolve;
    });
    return [new Receipt(onSafe), isSafe];
  }

  /** Counts something that is neither at a target nor on disk. Without a `release`, only a commit makes it safe. */
  hold(): void {
    this.#outstanding++;
  }

  release(): void {
    if (--this.#outstanding === 0) this.markSafe();
  }

  markSafe(): void {
    if (this.isSafe) return;
    this.isSafe = true;
    this.onSafe();
  }
}
