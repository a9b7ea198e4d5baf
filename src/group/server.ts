/** A lease lapses this long after its last renewal. */
export const LEASE_MS = 5000;
/** The first term is longer, since the new owner must read the whole state. */
export const FIRST_LEASE_MS = 15_000;

export interface PollRequest {
  /** The number of the lease to renew. */
  lease?: number | undefined;
  /**
   * Without one, when to take a lease. `always` includes one that is held under this instance's own name, which is then
   * its earlier process's. `if last` takes a free lease only if this instance was the last to hold it.
   */
  take: 'always' | 'if free' | 'if last' | 'never';
  /** From the owner: since when the group has its session at the broker. */
  since?: number | undefined;
  /** From the owner: the firing alerts as JSON, if they have changed. */
  alerts?: string | undefined;
}

export interface PollAnswer {
  /** The number of the lease, if this instance holds it. No two leases have the same. */
  lease: number | undefined;
  /** The instance that holds it, if any. */
  owner: string | undefined;
  /** How many commits the state has had. It goes back only if Redis loses data. */
  sequence: number;
  since: number | undefined;
  alerts: string | undefined;
  /** As JSON, by rule. */
  mutes: Map<string, string>;
  /** How many batches other instances have posted. */
  mail: number;
  /** True while an instance of format version 1 is running. Nobody gets the lease meanwhile. */
  hasOlderRelease: boolean;
}

export interface SharedCommit {
  lease: number;
  /** The `sequence` that the state will have. Sending a commit again does no harm. */
  sequence: number;
  /** True if the fields replace the whole state. */
  isWhole: boolean;
  /** Undefined deletes a field. */
  fields: ReadonlyMap<string, string | undefined>;
}

/** Where the instances of a group meet: Redis. Every method throws while it cannot be reached. */
export interface GroupServer {
  /** Renews or takes the lease, and reads what every instance needs to know. */
  poll(request: PollRequest): Promise<PollAnswer>;
  release(lease: number): Promise<void>;
  /** All the fields of the state. */
  load(): Promise<Map<string, string>>;
  /** `stale` says that the lease is another's, and `behind` that Redis has lost earlier commits. Neither writes. */
  commit(commit: SharedCommit): Promise<'done' | 'stale' | 'behind'>;
  setMute(rule: string, json: string | undefined): Promise<void>;
  /** Leaves a batch of messages for the owner. */
  post(batch: string): Promise<void>;
  /** The oldest batch. The owner removes it when its messages are safe. */
  readMail(): Promise<string | undefined>;
  removeMail(lease: number): Promise<void>;
  /** What this instance left, under format version 1, of a commit whose answer it may have missed. */
  readOldReceipt(): Promise<string | undefined>;
  removeOldReceipt(): Promise<void>;
  close(): void;
}
