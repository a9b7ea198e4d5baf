// What a birth says about the metrics that later data names only by an alias, or sends without a type.
import { longValue } from '../protobuf-wire.js';
import type { WireMetric, WirePayload } from './wire.js';

/** It is written to users' disks. An alias beyond 2^53 is text, and only a template has members. */
export type DeclaredMetric = [name: string, type: number, alias: number | string | null, members?: DeclaredMetric[]];

function aliasOf({ alias }: WireMetric): number | string | null {
  const value = alias ? longValue(alias) : null;
  return typeof value === 'bigint' ? String(value) : value;
}

/** The definitions of templates describe types, and are no metrics. */
export function isDefinition({ template }: WireMetric): boolean {
  return template?.isDefinition === true;
}

export function declaredIn(metrics: readonly WireMetric[]): DeclaredMetric[] {
  return metrics.flatMap((metric): DeclaredMetric[] => {
    const { name, type = 0, template } = metric;
    if (!name || isDefinition(metric)) return [];
    return [template ? [name, type, aliasOf(metric), declaredIn(template.members)] : [name, type, aliasOf(metric)]];
  });
}

/** The number that ties a node's death to the birth of the same connection. */
export function bdSeqOf({ metrics }: WirePayload): string | undefined {
  const { long, int } = metrics.find(({ name }) => name === 'bdSeq') ?? {};
  return (long ? longValue(long) : int)?.toString();
}

/** Finds what was declared for a metric of a data message. Its name counts before its alias. */
type MetricFinder = (metric: WireMetric) => DeclaredMetric | undefined;

const finders = new WeakMap<readonly DeclaredMetric[], MetricFinder>();

export function finderFor(declared: readonly DeclaredMetric[] | undefined): MetricFinder {
  if (!declared) return () => undefined;
  let finder = finders.get(declared);
  if (!finder) {
    const byName = new Map(declared.map((each) => [each[0], each]));
    const byAlias = new Map(declared.map((each) => [each[2], each]));
    byAlias.delete(null);
    finder = (metric) => (metric.name ? byName.get(metric.name) : byAlias.get(aliasOf(metric)));
    finders.set(declared, finder);
  }
  return finder;
}

/** For an error. */
export function describeMetric(metric: WireMetric): string {
  if (metric.name) return `the metric ${metric.name.slice(0, 100)}`;
  return metric.alias ? `the alias ${aliasOf(metric)}` : 'a metric';
}
