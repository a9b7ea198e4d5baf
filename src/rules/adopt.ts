// What a start or reload does to the state that earlier rules left.
import { HEARING } from '../alerts/hearing.js';
import { MUTES, type Mute } from '../alerts/mutes.js';
import type { State } from '../state/state.js';
import type { StateRecord, TablePolicy } from '../state/table.js';
import { readTableName, tableName } from '../state/table-names.js';
import type { RuleSet } from './compile/rule-set.js';
import type { Runner } from './runner.js';
import type { Occasion, Pipeline, RuleTable } from './step.js';
import { leftoverDigest } from './steps/digest.js';
import { notifiedTable } from './steps/notified.js';
import type { TableUse, Timers } from './timers.js';

/** The filter that each rule last had, by its name. */
const TOPICS = tableName('topics');

interface KnownTopic extends StateRecord {
  filter: string;
}

function housekeeping(rule: string, table: RuleTable): Pipeline {
  return { rule, select: [], act: [{ apply: () => undefined, tables: [table] }], reach: [], auxiliary: true };
}

function mutesTable({ names }: RuleSet): RuleTable<Mute> {
  return {
    name: MUTES,
    boundsItself: true,
    due: ({ until }) => until,
    fits: (_, rule) => names.includes(rule),
    wake(rule, _, run) {
      run.forget(this, rule);
      return [];
    },
  };
}

function usesOf(pipelines: readonly Pipeline[]): Map<string, TableUse> {
  const uses = pipelines.flatMap((pipeline) =>
    [...pipeline.select, ...pipeline.act].flatMap((step) =>
      (step.tables ?? []).map((table) => ({ pipeline, step, table })),
    ),
  );
  return new Map(uses.map((use) => [use.table.name, use]));
}

/** Two kinds of table outlive their rule: a digest's lines are sent, and a `resolved` may still wait in a queue. */
function leftovers(state: State, wanted: ReadonlyMap<string, TableUse>): Pipeline[] {
  return state.tables().flatMap((name) => {
    const { kind, rule = '' } = readTableName(name) ?? {};
    if (wanted.has(name)) return [];
    if (kind === 'digest') return [leftoverDigest(rule)];
    return kind === 'notified' ? [housekeeping(rule, notifiedTable(rule))] : [];
  });
}

/** Lets these rules decide when records are due, and what happens then. */
export function assignTables(rules: RuleSet, { context }: Runner, timers: Timers): void {
  const own = [
    housekeeping('mutes', mutesTable(rules)),
    ...[HEARING, TOPICS].map((name) => housekeeping('state', { name, boundsItself: true })),
    ...rules.pipelines,
  ];
  timers.uses = usesOf([...own, ...leftovers(context.state, usesOf(own))]);
  const policies = new Map<string, TablePolicy>();
  for (const [name, { table }] of timers.uses) {
    const { isVital, boundsItself } = table;
    policies.set(name, { isVital, boundsItself, due: table.due && ((record) => table.due?.(record, context)) });
  }
  context.state.setPolicies(policies);
}

/** Forgets the records that no rule wants any more, and makes those that must exist before any message. */
export function reviseRecords(occasion: Occasion, now: number, runner: Runner, timers: Timers): void {
  const { state } = runner.context;
  for (const name of state.tables()) {
    const use = timers.uses.get(name);
    if (use && !use.table.fits) continue;
    for (const [key, record] of state.records(name)) {
      if (!use?.table.fits?.(record, key, runner.begin(use.pipeline, now))) state.delete(name, key);
    }
  }
  for (const { pipeline, table } of timers.uses.values()) {
    if (!table.seed) continue;
    const run = runner.begin(pipeline, now);
    table.seed(run, occasion);
    run.commit();
  }
}

/** The rules that are new or have a new topic, and so have not had the retained messages. Notes that they now will. */
export function newListeners({ patterns }: RuleSet, state: State): Set<string> {
  const filters = new Map(patterns.map(({ rule, filter }) => [rule, filter]));
  for (const [rule, { filter }] of state.records<KnownTopic>(TOPICS)) {
    if (filters.get(rule) === filter) filters.delete(rule);
    else state.delete(TOPICS, rule);
  }
  for (const [rule, filter] of filters) state.set<KnownTopic>(TOPICS, rule, { at: 0, filter });
  return new Set(filters.keys());
}
