/** A record as rules save it, or with undefined its deletion. */
export type Change = [scope: string, key: string, json: string | undefined];

export interface News {
  version: number;
  /** True if `changes` is the whole state rather than what has changed. */
  isWhole: boolean;
  changes: Change[];
  /** Whether it is now this instance's turn to commit. */
  hasTurn: boolean;
  /** With the whole state: the receipt of this instance's last commit, unless that was settled. */
  receipt: string | undefined;
}

/**
 * The state of a group, of which each instance keeps a copy. Versions alone make it correct; turns only keep instances
 * from doing work that would be refused. Every method throws while the state cannot be reached.
 */
export interface SharedState {
  /** What has changed since a version, or without one everything. */
  fetch(since: number | undefined, wantsTurn: boolean): Promise<News>;
  /** A turn lapses after a few seconds without this, so that an instance that died holds nobody up. */
  keepTurn(): Promise<void>;
  /** Saves all or nothing, and ends the turn. Gives the new version, or undefined if `version` was not the latest. */
  commit(version: number, changes: readonly Change[], receipt: string): Promise<number | undefined>;
  /** Forgets the receipt, once what it lists is in this instance's journal. */
  settle(): Promise<void>;
  close(): void;
}
