// Looking at and steering the journal. None of it needs a running daemon.
import { z } from 'zod';
import type { Mask } from '../base/secrets.js';
import type { DeadLetter, Selection } from '../delivery/dead-letters.js';
import type { Journal } from '../delivery/journal.js';
import { truncate } from '../service/text.js';
import { describeBytes } from '../trial/report.js';
import { type Operation, operation } from './operation.js';
import type { LaneReport, LetterReport, QueueReport } from './reports.js';

const SHOWN_LETTERS = 50;
/** In a list. A letter that is asked for by its id is shown whole. */
const SHOWN_CHARACTERS = 2000;

const choice = z.object({ target: z.string().optional(), id: z.int().optional() });

/** The ids of the targets that have a backlog or dead letters. */
export function queuedTargets({ backlogs, deadLetters }: Journal): string[] {
  const waiting = [...backlogs.values()].filter(({ count }) => count > 0).map(({ target }) => target);
  return [...new Set([...waiting, ...deadLetters.counts.keys()])];
}

export function laneReport(journal: Journal, id: string): LaneReport {
  const backlog = journal.backlog(id);
  const oldest = backlog.oldest();
  return {
    target: journal.label(id),
    backlog: backlog.count,
    bytes: backlog.bytes,
    oldest: oldest && Math.floor(oldest.resent ?? oldest.time),
    deadLetters: journal.deadLetters.counts.get(id) ?? 0,
  };
}

export function queueOperations(journal: Journal, mask: Mask): Record<'queue' | 'retry' | 'purge', Operation> {
  /** People know a target by its label. */
  const select = ({ target, id }: Selection): Selection => ({
    id,
    target: queuedTargets(journal).find((one) => journal.label(one) === target) ?? target,
  });
  const describe = ({ id, died, reason, delivery }: DeadLetter, limit: number): LetterReport => {
    const show = (text: string | Buffer): string => truncate(mask(describeBytes(text)), limit);
    const { topic, payload } = delivery.data.message;
    const texts = { topic: show(topic), payload: show(payload), message: show(delivery.body) };
    return { id, died, target: journal.label(delivery.target), rule: delivery.rule, reason, ...texts };
  };
  return {
    queue: operation(choice, (chosen): QueueReport => {
      const limit = chosen.id === undefined ? SHOWN_CHARACTERS : Number.POSITIVE_INFINITY;
      return {
        lanes: queuedTargets(journal).map((id) => laneReport(journal, id)),
        deadLetters: journal.deadLetters.list(select(chosen), SHOWN_LETTERS).map((letter) => describe(letter, limit)),
      };
    }),
    retry: operation(choice, async (chosen) => ({ count: await journal.resend(select(chosen)) })),
    purge: operation(choice, async (chosen) => ({ count: await journal.purge(select(chosen)) })),
  };
}
