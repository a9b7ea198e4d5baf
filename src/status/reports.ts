// What commands and the page are told. `--json` prints these shapes, so fields may be added but never changed.
// Times are milliseconds since 1970. The page is compiled against this file too, so it imports nothing.

export interface BacklogReport {
  target: string;
  backlog: number;
  bytes: number;
  /** When its oldest waiting message arrived. */
  oldest?: number | undefined;
  deadLetters: number;
}

export interface TargetReport extends BacklogReport {
  counts: Record<'delivered' | 'unavailable' | 'failed' | 'rejected' | 'dead' | 'dropped' | 'skipped', number>;
  downSince?: number | undefined;
  lastError?: { time: number; text: string } | undefined;
}

export interface RuleReport {
  name: string;
  topic?: string | undefined;
  matched: number;
  /** By the step that stopped the message. */
  dropped: Record<string, number>;
  /** Absent while there was none. */
  brokenJson?: number | undefined;
  mutedUntil?: number | undefined;
}

export interface AlertReport {
  /** Of this firing, within its rule. */
  id: number;
  rule: string;
  key: string;
  since: number;
  /** True while it waits for the rule's hours or the end of a mute. */
  held: boolean;
  state: 'held' | 'firing';
  /** The targets that have got it. */
  notified: string[];
  /** Its latest changes, oldest first. */
  history: { state: string; time: number }[];
}

export interface StatusReport {
  version: string;
  time: number;
  startedAt: number;
  /** Why no messages are taken in. Empty while all is well. */
  problems: string[];
  /** What holds up only some of them. */
  warnings: string[];
  broker: { address: string; clientId: string; connected: boolean; since: number };
  /** In a group with `state_url`: the client id of the instance that runs the stateful rules. */
  owner?: string | undefined;
  messages: { received: number; tooLarge: number; droppedWhileFull: number };
  queue: { bytes: number; maxBytes: number; folder?: string | undefined };
  rules: RuleReport[];
  targets: TargetReport[];
  /** The newest of `alertCount`. */
  alerts: AlertReport[];
  alertCount: number;
}

export interface LetterReport {
  id: number;
  died: number;
  target: string;
  rule: string;
  reason: string;
  topic: string;
  payload: string;
  message: string;
}

export interface QueueReport {
  /** One for each target that has a backlog or dead letters. */
  lanes: BacklogReport[];
  /** The newest ones. */
  deadLetters: LetterReport[];
}

/** Recent samples, oldest first: messages a second for the daemon and each rule, and each target's backlog. */
export interface HistoryReport {
  received: number[];
  rules: Record<string, number[]>;
  backlogs: Record<string, number[]>;
}

/** What one rule did with one message. */
export interface TraceView {
  rule: string;
  time: number;
  topic: string;
  payload: string;
  drops: { reason: string; why: string }[];
  warnings: string[];
  deliveries: { target: string; title: string; message: string; refusal?: string | undefined; isFallback: boolean }[];
}

export interface TrialView {
  ignored?: string | undefined;
  keptBy: string[];
  rules: TraceView[];
  later: (TraceView & { after: number })[];
  nearest: { pattern: string }[];
}
