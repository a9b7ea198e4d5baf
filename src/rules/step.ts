import type { Awaitable } from '../base/async.js';
import type { Data } from '../message/data.js';
import type { Delivery } from '../message/delivery.js';
import type { Target } from '../service/target.js';
import type { StateRecord, TablePolicy } from '../state/table.js';
import type { Value } from '../text/value.js';
import type { Run, RunContext } from './run.js';
import type { Recalled } from './trace.js';

/** `notice` is the text of a `timeout`, and `digest` is what a digest collected. */
export type ItemKind = 'message' | 'firing' | 'resolved' | 'notice' | 'digest';

/** A message, or one element of it after `each`, on its way through one rule. Steps fill it in. */
export class RuleItem {
  /** What state is kept by. */
  key: string;
  /** What `when` said; undefined is unknown. Only in an alert does an item go on without true. */
  holds: boolean | undefined = true;
  /**
   * For `firing` and `resolved`: the id of the firing, and the routes that it has taken so far. If an earlier item of
   * the same message fired it, those are known only once that item has gone through the steps.
   */
  alert: { id: number; routes: string[][]; firedBy?: RuleItem | undefined } | undefined;
  /** The reading's own time, if it is fit for windows and spans. */
  ownTime: number | undefined;
  /** True for a key's latest data, which is evaluated again since another topic has changed. */
  isRepeat = false;
  /** What the calls that remember have given for it. */
  recalled: Map<object, Recalled> | undefined;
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
  | 'decode'
  | 'each'
  | 'window'
  | 'late'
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

/** Thrown by a step for a message that this rule cannot take at all. It becomes a dead letter, and changes nothing. */
export class MessageRefused extends Error {}

/** Undefined lets the item go on, and a list goes on in its place. */
export type Verdict = Drop | RuleItem[] | undefined;

/** What one option does to an item. A rule is a list of these, and has none for an option that it does not use. */
export interface Step {
  apply(item: RuleItem, run: Run): Awaitable<Verdict>;
  /** Steps that name the same turn are begun in the order in which their messages arrived. */
  turn?: string;
  /** From the first step that has tables until its commit, a rule handles one event at a time. */
  tables?: readonly RuleTable[];
  /** True for a step that hands all of an item's data to one of the user's functions. */
  callsFunction?: boolean;
  /** True for the step that a function's `send_to_targets` goes past. */
  isFilter?: boolean;
}

/** Leaves out the steps of the options that a rule does not use. */
export function steps(...all: (Step | Step[] | undefined | false)[]): Step[] {
  return all.flatMap((step) => step || []);
}

/** `takeover` is a start in a group, which may have been running all along. */
export type Occasion = 'start' | 'takeover' | 'reload';

/** A table that a step keeps. Several rules may name the same one. */
export interface RuleTable<R extends StateRecord = StateRecord> extends Omit<TablePolicy<R>, 'due'> {
  /** From `tableName`. Records outlive a reload for as long as some step names their table. */
  name: string;
  /** When the record needs attention, if ever. */
  due?(record: R, context: RunContext): number | undefined;
  /** Called when it is due. It changes or deletes the record, and what it returns goes through the later steps. */
  wake?(key: string, record: R, run: Run): RuleItem[];
  /** False for a record that an edit of the rule has made meaningless. */
  fits?(record: R, key: string, run: Run): boolean;
  /** Called after a start or reload, for records that must exist before any message. */
  seed?(run: Run, occasion: Occasion): void;
}

/** The steps that a message or a timer of one section goes through. */
export interface Pipeline {
  /** The section's name. */
  rule: string;
  /** The steps that decide whether the rule takes a message, up to `when`. */
  select: readonly Step[];
  /** The steps that decide what is sent. */
  act: readonly Step[];
  /**
   * The rule itself, and the targets that it can send to. Rules that share a target commit in order of arrival.
   * Undefined when a function picks the targets.
   */
  reach: readonly string[] | undefined;
  /** Whether later rules miss a message that got through `select`. */
  stops?: boolean;
  /** True for one that runs beside a rule's main pipeline, and is heard of only when it sends. */
  auxiliary?: boolean;
  /** True for the auxiliary one that hears the topics of a rule's `last()`. It gets every message on them. */
  isListener?: boolean;
  /** True if an earlier rule can stop its messages, and needs its own state to know whether it does. */
  followsState?: boolean;
  /** True where the rule has its effects elsewhere or has had them. Only `select` runs, to learn whether it stops. */
  isShadow?: boolean;
}

/** Tells a pipeline from the others, also after a restart. */
export function pipelineId({
  rule,
  auxiliary,
  isListener,
}: Pick<Pipeline, 'rule' | 'auxiliary' | 'isListener'>): string {
  return auxiliary ? `${rule}\n${isListener ? 'last' : ''}` : rule;
}

export function isStateful({ select, act }: Pipeline): boolean {
  return [...select, ...act].some(({ tables }) => tables !== undefined);
}

/** What must run of a pipeline that does not get a message: the shadow of one that can stop it, or else nothing. */
export function shadowOf(pipeline: Pipeline): Pipeline[] {
  return pipeline.stops ? [{ ...pipeline, act: [], reach: [], isShadow: true }] : [];
}
