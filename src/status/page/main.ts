import type { HistoryReport, QueueReport, StatusReport, TrialView } from '../reports.js';
import { byId, h, show } from './dom.js';
import { alertRow, letterRow, ruleRow, summary, targetRow, traceRow } from './views.js';

const REFRESH_MS = 1000;
const SHOWN_RULES = 100;
const SHOWN_TRACES = 100;

const field = (id: string): string => byId<HTMLInputElement>(id).value;
const reason = (error: unknown): string => (error instanceof Error ? error.message : String(error));

async function ask<Result>(operation: string, input: object = {}): Promise<Result> {
  const headers = { 'content-type': 'application/json' };
  const reply = await fetch(`api/${operation}`, { method: 'POST', headers, body: JSON.stringify(input) });
  if (reply.status === 401) location.reload();
  if (!reply.ok) throw new Error(await reply.text());
  return reply.json();
}

function render(status: StatusReport, history: HistoryReport, queue: QueueReport): void {
  const { problems, warnings, targets, alerts, time } = status;
  const troubled = problems.length > 0 || targets.some(({ downSince }) => downSince);
  const matching = status.rules.filter(({ name, topic }) => `${name} ${topic}`.includes(field('rule-filter')));
  const rules = matching.slice(0, SHOWN_RULES).map((rule) => ruleRow(rule, history.rules[rule.name], time));
  const more = (all: number, shown: number): Node[] =>
    all > shown ? [h('li', 'quiet', `and ${all - shown} more`)] : [];
  const letters = queue.lanes.reduce((all, { deadLetters }) => all + deadLetters, 0);
  document.title = `${troubled ? '⚠ ' : ''}${status.broker.clientId} · mqttwarn`;
  byId('version').textContent = `${status.broker.clientId} · version ${status.version}`;
  byId('resend-all').hidden = letters === 0;
  show('problems', [...problems.map((text) => h('p', 'bad', text)), ...warnings.map((text) => h('p', 'warn', text))]);
  show('summary', summary(status, history));
  show(
    'alerts',
    [...alerts.map((alert) => alertRow(alert, time)), ...more(status.alertCount, alerts.length)],
    'None is firing.',
  );
  show(
    'targets',
    targets.map((target) => targetRow(target, history.backlogs[target.target], time)),
    'There are none.',
  );
  show('rules', [...rules, ...more(matching.length, rules.length)], 'There are none.');
  show('letters', [...queue.deadLetters.map(letterRow), ...more(letters, queue.deadLetters.length)], 'There are none.');
}

async function refresh(): Promise<void> {
  try {
    render(
      ...(await Promise.all([ask<StatusReport>('status'), ask<HistoryReport>('history'), ask<QueueReport>('queue')])),
    );
  } catch (error) {
    show('problems', [h('p', 'bad', `The daemon does not answer, so these figures are stale: ${reason(error)}`)]);
  }
}

async function perform({ dataset }: HTMLElement): Promise<void> {
  if (!dataset.operation) return;
  if (dataset.operation === 'purge' && !confirm('Delete this dead letter for good?')) return;
  const input = { duration: field('mute-for'), ...JSON.parse(dataset.input ?? '{}') };
  await ask(dataset.operation, input).then(refresh, (error) => alert(reason(error)));
}

async function tryMessage(): Promise<Node[]> {
  const sample = { topic: field('try-topic'), payload: field('try-payload') };
  const { ignored, keptBy, rules, later, nearest } = await ask<TrialView>('try', sample);
  if (ignored) return [h('li', 'warn', `No rule would see it: ${ignored}`)];
  if (rules.length > 0)
    return [...rules.map((trace) => traceRow(trace)), ...later.map((trace) => traceRow(trace, trace.after))];
  if (keptBy.length > 0) return keptBy.map((rule) => h('li', 'quiet', `[${rule}] keeps it for last() and age()`));
  return [h('li', 'warn', `No rule matches. The nearest are: ${nearest.map(({ pattern }) => pattern).join(', ')}`)];
}

let tail: EventSource | undefined;

/** The stream is open only while it is wanted and the page can be seen. */
function updateTail(): void {
  tail?.close();
  if (!byId<HTMLInputElement>('tail-on').checked || document.hidden) return;
  tail = new EventSource(`api/tail?${new URLSearchParams({ filter: field('tail-filter') })}`);
  tail.addEventListener('message', ({ data }) => {
    byId('tail').prepend(traceRow(JSON.parse(data)));
    byId('tail').children[SHOWN_TRACES]?.remove();
  });
  tail.addEventListener('skipped', ({ data }) => {
    byId('tail-state').textContent = data === '0' ? 'Watching.' : `${data} more a second are not shown.`;
  });
}

document.addEventListener('click', ({ target }) => perform(target as HTMLElement));
document.addEventListener('visibilitychange', updateTail);
byId('tail-on').addEventListener('change', () => {
  byId('tail-state').textContent = '';
  updateTail();
});
byId('tail-filter').addEventListener('input', updateTail);
byId('rule-filter').addEventListener('input', refresh);
byId('try').addEventListener('submit', async (event) => {
  event.preventDefault();
  show('trial', await tryMessage().catch((error) => [h('li', 'bad', reason(error))]));
});

updateTail();
for (;;) {
  if (!document.hidden) await refresh();
  await new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
}
