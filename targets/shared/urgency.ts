// A rule's priority and severity on the scales of providers.
import type { Job, Severity } from '../../src/service/index.js';

/** A provider's values for the priorities -2 to 2. */
type PriorityScale<Step> = readonly [lowest: Step, low: Step, normal: Step, high: Step, highest: Step];

const SEVERITY_PRIORITIES: Record<Severity, number> = { info: 0, success: 0, warning: 1, failure: 2 };

/** Apprise's colours, which people know from their channels. */
export const SEVERITY_COLORS: Record<Severity, string> = {
  info: '#3AA3E3',
  success: '#3AA337',
  warning: '#CACF29',
  failure: '#A32037',
};

/** For a text that has no colours. */
export const SEVERITY_MARKS: Record<Severity, string> = { info: '[i]', success: '[+]', warning: '[~]', failure: '[!]' };

/**
 * A job's place on a provider's scale: the address's `preset`, else by the rule's `priority`, else by its
 * `severity`. A priority above 2 that the provider's own numbers include is taken to be one of those.
 */
export function priorityOn<Step>(scale: PriorityScale<Step>, job: Job<unknown>, preset?: Step): Step {
  if (preset !== undefined) return preset;
  const priority = Math.round(job.priority) || SEVERITY_PRIORITIES[job.severity];
  const highest = scale[4];
  if (priority > 2 && typeof highest === 'number' && priority < highest) return priority as Step;
  return scale[Math.max(priority, -2) + 2] ?? highest;
}
