import type { Awaitable } from '../base/async.js';
import type { Data } from '../message/data.js';
import type { Delivery } from '../message/delivery.js';
import type { Target } from '../service/target.js';
import type { Value } from '../text/value.js';
import type { Run, Surroundings } from './run.js';
import type { Timed } from './state/store.js';

/** `notice` is the text of a `timeout`, and `digest` is what a digest collected. */
export type ItemKind = 'message' | 'firing' | 'resolved' | 'notice' | 'digest';

/** One message on its way through one rule. Steps fill it in. */
export class Item {
  /** What state is kept by. */
  key: string;
  /** What `when` said; undefined is unknown. Only in an alert does an item go on without true. */
  holds: boolean | undefined = true;
  /** What the functions for its texts returned, by their names. */
  results: Map<string, Value> | undefined;
  targets: readonly Target[] = [];
  deliveries: Delivery[] = [];

  constructor(
    public data: Data,
    public kind: ItemKind = 'message',
    key: string = data.message.topic,
  ) {
    this.key = key;
  }
}

/** Why an item went no further. These are labels of metrics, so the list stays short. */
export type DropReason =
  | 'filter'
  | 'each'
  | 'when'
  | 'key'
  | 'alert'
  | 'silent_for'
  | 'timeout'
  | 'changed'
  | 'during'
  | 'muted'
  | 'throttle'
  | 'targets'
  | 'missing'
  | 'empty'
  | 'digest'
  | 'stop'
  | 'error';

export class Drop {
  constructor(
    readonly reason: DropReason,
    /** A function is called only while someone watches. */
    readonly why: string | (() => string),
  ) {}
}

/** Undefined lets the item go on, and a list goes on in its place. */
export type Verdict = Drop | Item[] | undefined;

/** What one option does to an item. A rule is a list of these, and has none for an option that it does not use. */
export interface Step {
  apply(item: Item, run: Run): Awaitable<Verdict>;
  /** Steps that name the same queue are begun in the order in which their messages arrived. */
  queue?: string;
  memories?: readonly Memory[];
  /** True for the step that a function's `send_to_targets` goes past. */
  isFilter?: boolean;
}

/** `join` is a start in a group, which may have been running all along. */
export type Occasion = 'start' | 'join' | 'reload';

/** A table of records that a step keeps by key. */
export interface Memory<R extends Timed = Timed> {
  /** From `scopeName`. Records outlive a reload for as long as some step names their scope. */
  scope: string;
  /** True for records that must never be forgotten to make room. */
  unlimited?: boolean;
  /** When the record needs attention, if ever. */
  due?(record: R, surroundings: Surroundings): number | undefined;
  /** Called when it is due. It changes or deletes the record, and what it returns goes through the later steps. */
  wake?(key: string, record: R, run: Run): Item[];
  /** False for a record that an edit of the rule has made meaningless. */
  fits?(record: R, key: string): boolean;
  /** Called after a start or reload, for records that must exist before any message. */
  seed?(run: Run, occasion: Occasion): void;
}

/** The steps that a message or a timer of one section goes through. */
export interface Pipeline {
  /** The section's name. */
  rule: string;
  /** These depend on the message alone. */
  select: readonly Step[];
  /** These may depend on earlier messages and on the time. */
  act: readonly Step[];
  /** The queues of its results: its own and the ids of all targets that it can send to. Undefined if that can be any. */
  reach: readonly string[] | undefined;
  /** Whether later rules miss a message that got through `select`. */
  stops?: boolean;
  /** True for one that runs beside a rule's main pipeline, and is heard of only when it sends. */
  auxiliary?: boolean;
}

export function isStateful({ act }: Pipeline): boolean {
  return act.some(({ memories }) => memories !== undefined);
}
