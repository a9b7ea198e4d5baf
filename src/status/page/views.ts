import { formatDuration, formatSize } from '../../base/units.js';
import type {
  AlertReport,
  HistoryReport,
  LetterReport,
  RuleReport,
  StatusReport,
  TargetReport,
  TraceView,
} from '../reports.js';
import { action, type Child, chart, h } from './dom.js';

const count = (amount: number): string => amount.toLocaleString(undefined, { maximumFractionDigits: 1 });
const clock = (time: number): string => new Date(time).toLocaleTimeString();
const span = (milliseconds: number): string => formatDuration(Math.max(1, Math.round(milliseconds / 1000)) * 1000);

function figure(value: string, label: string, ...more: Child[]): HTMLElement {
  return h('div', 'figure', h('b', '', value), h('span', 'quiet', label), ...more);
}

export function summary(status: StatusReport, history: HistoryReport): HTMLElement[] {
  const { broker, messages, queue, targets, time } = status;
  const sum = (of: (target: TargetReport) => number): string => count(targets.reduce((all, one) => all + of(one), 0));
  const state = figure(
    broker.connected ? 'Connected' : 'Not connected',
    `${broker.address}, for ${span(time - broker.since)}`,
  );
  state.classList.add(broker.connected ? 'good' : 'bad');
  return [
    state,
    figure(`${count(history.received.at(-1) ?? 0)}/s`, `${count(messages.received)} received`, chart(history.received)),
    figure(
      sum(({ backlog }) => backlog),
      `waiting, ${formatSize(queue.bytes)} of ${formatSize(queue.maxBytes)}`,
    ),
    figure(
      sum(({ deadLetters }) => deadLetters),
      'dead letters',
    ),
  ];
}

export function alertRow({ rule, key, since, held }: AlertReport, now: number): HTMLElement {
  const state = `${held ? 'held back' : 'firing'} for ${span(now - since)}`;
  return h('li', 'row', h('div', 'name', h('b', 'bad', rule), h('code', '', key)), h('span', 'quiet', state));
}

export function targetRow(report: TargetReport, backlogs: number[] | undefined, now: number): HTMLElement {
  const { target, backlog, oldest, counts, downSince, lastError } = report;
  const state = downSince ? h('span', 'bad', `down for ${span(now - downSince)}`) : undefined;
  const waiting = backlog > 0 && oldest ? `${count(backlog)} waiting, oldest ${span(now - oldest)}` : 'nothing waiting';
  return h(
    'li',
    'row',
    h('div', 'name', h('b', '', target), state),
    chart(backlogs),
    h('div', 'numbers', h('span', '', waiting), h('span', 'quiet', `${count(counts.delivered)} delivered`)),
    lastError && h('p', downSince ? 'detail bad' : 'detail quiet', `${clock(lastError.time)}: ${lastError.text}`),
  );
}

export function ruleRow(
  { name, topic, matched, dropped, mutedUntil }: RuleReport,
  rates: number[] | undefined,
  now: number,
): HTMLElement {
  const drops = Object.entries(dropped).map(([reason, amount]) => `${count(amount)} by ${reason}`);
  return h(
    'li',
    'row',
    h('div', 'name', h('b', '', name), topic !== name && h('code', 'quiet', topic)),
    chart(rates),
    h(
      'div',
      'numbers',
      h('span', '', `${count(rates?.at(-1) ?? 0)}/s`),
      h('span', 'quiet', `${count(matched)} matched`),
    ),
    action(mutedUntil ? 'Unmute' : 'Mute', mutedUntil ? 'unmute' : 'mute', { rule: name }),
    drops.length > 0 && h('p', 'detail quiet', `Stopped: ${drops.join(', ')}`),
    mutedUntil !== undefined && h('p', 'detail warn', `Muted for another ${span(mutedUntil - now)}`),
  );
}

export function letterRow({ id, died, target, rule, reason, topic, payload, message }: LetterReport): HTMLElement {
  return h(
    'li',
    'row',
    h(
      'div',
      'name',
      h('b', '', target),
      h('span', 'quiet', `${new Date(died).toLocaleString()}${rule && `, from [${rule}]`}`),
    ),
    action('Resend', 'retry', { id }),
    action('Delete', 'purge', { id }),
    h('p', 'detail bad', reason),
    h('pre', 'detail', `${topic} ${payload}`),
    message !== payload && h('pre', 'detail', `→ ${message}`),
  );
}

/** With `after`, it is what a trial foresees so many milliseconds on. */
export function traceRow(
  { rule, time, topic, payload, drops, warnings, deliveries }: TraceView,
  after?: number,
): HTMLElement {
  return h(
    'li',
    'trace',
    h('div', '', h('span', 'quiet', after === undefined ? clock(time) : `after ${span(after)}`), ' ', h('b', '', rule)),
    h('pre', 'quiet', `${topic} ${payload}`),
    ...warnings.map((warning) => h('p', 'warn', warning)),
    ...drops.map(({ reason, why }) => h('p', 'quiet', `✕ ${reason}: ${why}`)),
    ...deliveries.map(({ target, title, message, refusal, isFallback }) => {
      const shownTitle = title === `mqttwarn: ${topic}` ? '' : `${title} | `;
      return h(
        'pre',
        refusal ? 'bad' : 'good',
        `${isFallback ? 'else ' : ''}→ ${target}: ${refusal ?? shownTitle + message}`,
      );
    }),
  );
}
