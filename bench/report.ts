import os from 'node:os';
import type { Contender } from './contenders.js';
import { COST, type Figures, type Goal, quantile, type Workload } from './workload.js';

/** All runs of one contender on one workload. */
export interface Result {
  workload: Workload;
  contender: Contender;
  runs: Figures[];
  error?: string;
}

function hardware(): string {
  const memory = `${Math.round(os.totalmem() / 2 ** 30)} GiB`;
  const system = `${os.type()} ${os.release()} on ${os.arch()}`;
  return `${os.availableParallelism()} cores of ${os.cpus()[0]?.model}, ${memory}, ${system}, Node.js ${process.version}`;
}

/** A contender that failed once has no figures. */
function mediansOf(result: Result | undefined): Figures {
  if (!result || result.error) return {};
  const median = (label: string): number =>
    quantile(
      result.runs.flatMap((run) => run[label] ?? []),
      0.5,
    );
  return Object.fromEntries(Object.keys(result.runs[0] ?? {}).map((label) => [label, median(label)]));
}

function number(value: number | undefined): string {
  if (value === undefined) return '';
  return value.toLocaleString('en-US', value < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 });
}

function verdict({ figure, bound, limit, of, workload }: Goal, own: Result, results: Result[]): string {
  const other = results.find(
    (result) => result.contender.kind === of && result.workload.name === (workload ?? own.workload.name),
  );
  const base = of ? mediansOf(other)[figure] : 1;
  const goal = `${bound} ${number(limit)}${of ? ` × ${workload ?? of}` : ''}`;
  const value = mediansOf(own)[figure];
  if (value === undefined || base === undefined) return `${goal}: not measured`;
  const reached = value / base;
  const met = bound === 'at least' ? reached >= limit : reached <= limit;
  return `${goal}: ${number(reached)}, ${met ? 'met' : '**missed**'}`;
}

function verdicts(own: Result, results: Result[], figure?: string): string[] {
  const goals = own.workload.goals.filter((goal) => !figure || goal.figure === figure);
  return own.contender.kind === 'ours' ? goals.map((goal) => verdict(goal, own, results)) : [];
}

function table(headings: string[], rows: string[][]): string {
  if (rows.length === 0) return '';
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [headings, headings.map(() => '---'), ...rows].map(line).join('\n');
}

function costCell(figures: Figures): string {
  return COST.cpu in figures
    ? Object.values(COST)
        .map((label) => number(figures[label]))
        .join(' / ')
    : '';
}

export function toMarkdown(results: Result[], method: string): string {
  const contenders = [...new Set(results.map(({ contender }) => contender))];
  const names = contenders.map(({ name }) => name);
  const costLabels = Object.values(COST);
  const rows: string[][] = [];
  const costRows: string[][] = [];
  for (const own of results.filter(({ contender }) => contender.kind === 'ours')) {
    const { workload } = own;
    const row = contenders.map((who) => results.find((one) => one.workload === workload && one.contender === who));
    const medians = row.map(mediansOf);
    for (const label of new Set(medians.flatMap(Object.keys))) {
      if (costLabels.includes(label)) continue;
      const cells = row.map((result, at) => (result?.error ? 'failed' : number(medians[at]?.[label])));
      rows.push([workload.name, label, ...cells, verdicts(own, results, label).join('; ')]);
    }
    if (medians.some(costCell)) costRows.push([workload.name, ...medians.map(costCell)]);
  }
  const failures = results
    .filter(({ error }) => error)
    .map(
      ({ workload, contender, error }) => `- ${workload.name} failed for ${contender.name}: ${error?.split('\n')[0]}`,
    );
  const parts = [
    table(['Workload', 'Figure', ...names, 'Goal'], rows),
    table([costLabels.join(' / '), ...names], costRows),
    failures.join('\n'),
    `${method} on ${hardware()}.`,
  ];
  return parts.filter(Boolean).join('\n\n');
}

export function toJson(results: Result[], method: string): string {
  const entries = results.map((result) => ({
    workload: result.workload.name,
    contender: result.contender.name,
    medians: mediansOf(result),
    goals: verdicts(result, results),
    runs: result.runs,
    error: result.error,
  }));
  return JSON.stringify({ method, hardware: hardware(), results: entries }, undefined, 2);
}
