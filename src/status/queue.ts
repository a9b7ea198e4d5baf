// Looking at and steering the queues. None of it needs a running daemon.
import { z } from 'zod';
import type { Mask } from '../base/secrets.js';
import { didYouMean } from '../base/suggest.js';
import { formatSize } from '../base/units.js';
import type { DeadLetters, Selection } from '../delivery/dead-letters.js';
import type { Dispatcher } from '../delivery/dispatcher.js';
import type { Queue } from '../delivery/queue.js';
import { resent } from '../delivery/resend.js';
import type { DeadLetter } from '../journal/commit.js';
import type { Journal } from '../journal/journal.js';
import type { Target } from '../service/target.js';
import { describeBytes } from '../trial/report.js';
import { type Operation, operation } from './operation.js';
import type { BacklogReport, LetterReport, QueueReport } from './reports.js';

const SHOWN_LETTERS = 50;
/** A larger letter is shown only when it is asked for by its id. */
const LISTED_BYTES = 16 * 1024;

const choice = z.object({ target: z.string().optional(), id: z.int().optional() });

/** The queues of a daemon. People know each by the label of its target. */
export interface Queues {
  journal: Journal;
  deadLetters: DeadLetters;
  /** The daemon's own, and then that of a group's owner. */
  dispatchers(): readonly [Dispatcher, ...Dispatcher[]];
  targets(): readonly Target[];
}

/** A report for each target that has a backlog or dead letters, by its label. */
export function backlogReports({ deadLetters, dispatchers }: Queues): Map<string, BacklogReport> {
  const reports = new Map<string, BacklogReport>();
  const reportOf = (target: string): BacklogReport => {
    const report = reports.get(target) ?? { target, backlog: 0, bytes: 0, oldest: undefined, deadLetters: 0 };
    reports.set(target, report);
    return report;
  };
  for (const { backlogs, names } of dispatchers()) {
    for (const backlog of backlogs.all()) {
      const { resent: since, time } = backlog.oldest()?.delivery ?? {};
      if (time === undefined) continue;
      const report = reportOf(names.label(backlog.target));
      report.backlog += backlog.count;
      report.bytes += backlog.bytes;
      report.oldest = Math.min(report.oldest ?? Number.POSITIVE_INFINITY, Math.floor(since ?? time));
    }
  }
  for (const [queue, count] of deadLetters.counts) reportOf(dispatchers()[0].names.label(queue)).deadLetters += count;
  return reports;
}

export function queueOperations(
  queues: Queues,
  mask: Mask,
): Record<'queue' | 'retry' | 'purge' | 'flush' | 'skip', Operation> {
  const { journal, deadLetters, dispatchers } = queues;
  const label = (queue: string): string => dispatchers()[0].names.label(queue);

  function checkQueued(target: string | undefined): void {
    if (target !== undefined && !backlogReports(queues).has(target)) {
      throw new Error(`nothing is queued for a target named ${target}`);
    }
  }

  function select({ target, id }: z.output<typeof choice>): Selection {
    checkQueued(target);
    if (id !== undefined && deadLetters.list({ id }, 1).length === 0) throw new Error(`there is no dead letter ${id}`);
    const targets = [...deadLetters.counts.keys()].filter((queue) => label(queue) === target);
    return { targets: target === undefined ? undefined : targets, id };
  }

  /** The queues in which something waits. */
  function waiting(target: string | undefined): Queue[] {
    checkQueued(target);
    return dispatchers().flatMap((dispatcher) =>
      dispatcher.backlogs
        .all()
        .filter((backlog) => backlog.count > 0 && [undefined, dispatcher.names.label(backlog.target)].includes(target))
        .map((backlog) => dispatcher.queue(backlog.target)),
    );
  }

  function findTarget(name: string): Target {
    const found = queues.targets().find((target) => target.label === name);
    const labels = queues.targets().map((target) => target.label);
    if (!found) throw new Error([`there is no target named ${name}`, didYouMean(name, labels) ?? []].flat().join('; '));
    return found;
  }

  function describe(letter: DeadLetter, whole: boolean): LetterReport {
    const { id, died, reason, bytes } = letter;
    const head = { id, died, reason, target: label(letter.target) };
    const delivery = whole || bytes <= LISTED_BYTES ? deadLetters.read(letter) : undefined;
    const size = Math.max(bytes, delivery?.data.message.payload.length ?? 0);
    if (!delivery || (!whole && size > LISTED_BYTES)) {
      const note = `(${formatSize(size)}; see: mqttwarn queue list ${id} --json)`;
      return { ...head, rule: '', topic: '', payload: note, message: note };
    }
    const { rule, data, body } = delivery;
    const show = (text: string | Buffer): string => mask(describeBytes(text));
    return { ...head, rule, topic: show(data.message.topic), payload: show(data.message.payload), message: show(body) };
  }

  return {
    queue: operation(choice, async (chosen): Promise<QueueReport> => {
      if (deadLetters.hasUnwritten) await journal.attempted();
      const letters = deadLetters.list(select(chosen), SHOWN_LETTERS);
      return {
        lanes: [...backlogReports(queues).values()],
        deadLetters: letters.map((letter) => describe(letter, chosen.id !== undefined)),
      };
    }),
    retry: operation(choice.extend({ to: z.string().optional() }), async (chosen) => {
      await journal.attempted();
      const to = chosen.to === undefined ? undefined : findTarget(chosen.to);
      const byLabel = new Map(queues.targets().map((target) => [target.label, target]));
      const selection = select(chosen);
      // Whoever resends has mended something, so the queues stop waiting too.
      if (chosen.id === undefined) for (const queue of waiting(chosen.target)) queue.retry();
      const count = await deadLetters.extract(selection, (letter) => {
        dispatchers()[0].enqueue(resent(deadLetters.read(letter), byLabel.get(label(letter.target)), to));
      });
      return { count };
    }),
    purge: operation(choice, async (chosen) => {
      await journal.attempted();
      return { count: await deadLetters.extract(select(chosen), () => {}) };
    }),
    flush: operation(choice, ({ target }) => ({ count: waiting(target).filter((queue) => queue.retry()).length })),
    skip: operation(z.object({ target: z.string() }), async ({ target }) => {
      if (!waiting(target).some((queue) => queue.skip())) {
        throw new Error(`nothing waits for ${target}, or its oldest message is being sent`);
      }
      await journal.attempted();
      return { count: 1 };
    }),
  };
}
