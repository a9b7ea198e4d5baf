// When a rule may send: within its calendars, and while it is not muted.

import { mutedUntil } from '../../alerts/mutes.js';
import { describeError } from '../../base/errors.js';
import { Calendar, type Minutes, parseCalendar } from '../calendar.js';
import type { Draft } from '../compile/draft.js';
import type { RunContext } from '../run.js';
import { Drop, type Step } from '../step.js';

export class Hours {
  readonly #rule: string;
  readonly #calendar: Calendar | undefined;

  constructor(draft: Draft) {
    this.#rule = draft.section.name;
    this.#calendar = readCalendar(draft);
  }

  /** Why the rule cannot send at this time, if so. */
  objection(time: number, context: RunContext): Drop | undefined {
    const isMuted = mutedUntil(context.state, this.#rule) > time;
    if (!isMuted && (this.#calendar?.isOpen(time) ?? true)) return undefined;
    const cause = isMuted ? 'muted' : 'outside its hours';
    return new Drop(isMuted ? 'muted' : 'during', () => {
      return `the rule is ${cause} until ${localMinute(this.opensAt(time, context))}`;
    });
  }

  /** The first moment from `time` on at which it can. */
  opensAt(time: number, { state }: RunContext): number {
    const unmuted = Math.max(time, mutedUntil(state, this.#rule));
    return this.#calendar?.opensAt(unmuted) ?? unmuted;
  }
}

function localMinute(time: number): string {
  const offset = new Date(time).getTimezoneOffset() * 60_000;
  return new Date(time - offset).toISOString().slice(0, 16).replace('T', ' ');
}

function readCalendar({ section, diagnostics }: Draft): Calendar | undefined {
  const [during, except] = ['during', 'except_during'].map((key): Minutes | undefined => {
    const option = section.options.get(key);
    try {
      return option && parseCalendar(option.bare);
    } catch (error) {
      diagnostics.error((option ?? section).place, `${key}: ${describeError(error)}`);
      return undefined;
    }
  });
  const open = except?.map((closed, minute) => (closed ? 0 : (during?.[minute] ?? 1))) ?? during;
  if (!open || open.includes(1)) return open && new Calendar(open);
  diagnostics.error((section.options.get('except_during') ?? section).place, 'except_during leaves the rule no time');
  return undefined;
}

/** The end of an alert is sent at any hour. */
export function hoursStep(hours: Hours): Step {
  return { apply: ({ kind }, run) => (kind === 'resolved' ? undefined : hours.objection(run.time, run.context)) };
}
