// What a start or reload does to the state that earlier rules left.
import type { Sink } from '../run.js';
import type { Runner } from '../runner.js';
import type { Occasion, Pipeline } from '../step.js';
import { leftoverDigest } from '../steps/digest.js';
import { MUTES } from './mutes.js';
import { PRESENCE } from './presence.js';
import { readScopeName } from './scopes.js';
import type { Schedule, Timed } from './store.js';
import type { Owner, Timers } from './timers.js';

const HOUSEKEEPING: Pipeline = {
  rule: 'mutes',
  select: [],
  act: [{ apply: () => undefined, memories: [MUTES] }],
  reach: [],
  auxiliary: true,
};

function ownersOf(pipelines: readonly Pipeline[]): Map<string, Owner> {
  const owners = pipelines.flatMap((pipeline) =>
    pipeline.act.flatMap((step) => (step.memories ?? []).map((memory) => ({ pipeline, step, memory }))),
  );
  return new Map(owners.map((owner) => [owner.memory.scope, owner]));
}

/** Lets these pipelines decide when records are due, and what happens then. */
export function assignTimers(pipelines: readonly Pipeline[], { surroundings }: Runner, timers: Timers): void {
  timers.owners = ownersOf([HOUSEKEEPING, ...pipelines]);
  const schedules = new Map<string, Schedule>();
  for (const [scope, { memory }] of timers.owners) {
    const due = memory.due && ((record: Timed) => memory.due?.(record, surroundings));
    schedules.set(scope, { unlimited: memory.unlimited ?? false, due });
  }
  surroundings.store.setSchedules(schedules);
}

/** Forgets the records that no rule wants any more, but sends what a removed digest had collected. */
export function dropLeftovers(pipelines: readonly Pipeline[], runner: Runner, timers: Timers, sink: Sink): void {
  const { store } = runner.surroundings;
  const wanted = ownersOf(pipelines);
  const digests = store.scopes().flatMap((scope) => {
    const name = readScopeName(scope);
    return name?.kind === 'digest' && !wanted.has(scope) ? [leftoverDigest(name.rule)] : [];
  });
  assignTimers([...pipelines, ...digests], runner, timers);

  const rules = new Set(pipelines.map(({ rule }) => rule));
  for (const scope of store.scopes().filter((name) => name !== PRESENCE)) {
    const memory = timers.owners.get(scope)?.memory;
    for (const [key, record] of store.records(scope)) {
      if (memory === MUTES ? rules.has(key) : memory && (memory.fits?.(record, key) ?? true)) continue;
      store.delete(scope, key);
      sink.saveState(scope, key, undefined);
    }
  }
}

export function seedRecords(occasion: Occasion, now: number, runner: Runner, timers: Timers, sink: Sink): void {
  for (const { pipeline, memory } of timers.owners.values()) {
    if (!memory.seed) continue;
    const run = runner.begin(pipeline, now);
    memory.seed(run, occasion);
    run.commit(sink);
  }
}
