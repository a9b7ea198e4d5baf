import type { Contender, Kind } from './contenders.js';

/** Measurements by their labels. */
export type Figures = Record<string, number>;

/** Figures that the report puts in a table of their own. */
export const COST = { cpu: 'CPU µs a message', idle: 'idle MiB', peak: 'peak MiB' };

/** What mqttwarn-ts is to reach: a plain limit, or with `of` a multiple of the same figure of another contender. */
export interface Goal {
  figure: string;
  bound: 'at least' | 'at most';
  limit: number;
  of?: Kind;
  /** Where that other figure is from, if not from the same workload. */
  workload?: string;
}

export interface Settings {
  /** Shrinks a number of messages by `--scale`. */
  scaled(count: number): number;
  minutes: number;
}

export interface Workload {
  name: string;
  summary: string;
  /** Who takes part, beside mqttwarn-ts. */
  peers: Kind[];
  goals: Goal[];
  /** For a workload that is too long to repeat. */
  runs?: number;
  measure(contender: Contender, settings: Settings): Promise<Figures>;
}

export function atLeast(figure: string, limit: number, of?: Kind, workload?: string): Goal {
  return { figure, bound: 'at least', limit, of, workload };
}

export function atMost(figure: string, limit: number, of?: Kind): Goal {
  return { figure, bound: 'at most', limit, of };
}

/** Interpolates between neighbours, so that 0.5 gives the median of an even count too. */
export function quantile(values: number[], share: number): number {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  const [below = Number.NaN, above = Number.NaN] = [sorted[Math.floor(at)], sorted[Math.ceil(at)]];
  return below + (above - below) * (at % 1);
}
