// Looking at and steering the journal. None of it needs a running daemon.
import { z } from 'zod';
import type { Mask } from '../base/secrets.js';
import { formatSize } from '../base/units.js';
import type { DeadLetter, Selection } from '../delivery/dead-letters.js';
import type { Journal } from '../delivery/journal.js';
import { describeBytes } from '../trial/report.js';
import { type Operation, operation } from './operation.js';
import type { LaneReport, LetterReport, QueueReport } from './reports.js';

const SHOWN_LETTERS = 50;
/** A larger letter is shown only when it is asked for by its id. */
const LISTED_BYTES = 16 * 1024;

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
  const { deadLetters } = journal;
  /** People know a target by its label. */
  const select = ({ target: label, id }: Selection): Selection => {
    const target = queuedTargets(journal).find((one) => journal.label(one) === label);
    if (label !== undefined && !target) throw new Error(`nothing is queued for a target named ${label}`);
    if (id !== undefined && deadLetters.list({ id }, 1).length === 0) throw new Error(`there is no dead letter ${id}`);
    return { target, id };
  };
  const describe = (letter: DeadLetter, whole: boolean): LetterReport => {
    const { id, died, reason, bytes } = letter;
    const head = { id, died, reason, target: journal.label(letter.target) };
    if (!whole && bytes > LISTED_BYTES) {
      const note = `(${formatSize(bytes)}; see: mqttwarn queue list ${id} --json)`;
      return { ...head, rule: '', topic: '', payload: note, message: note };
    }
    const { rule, data, body } = deadLetters.read(letter);
    const show = (text: string | Buffer): string => mask(describeBytes(text));
    return { ...head, rule, topic: show(data.message.topic), payload: show(data.message.payload), message: show(body) };
  };
  return {
    queue: operation(choice, (chosen): QueueReport => {
      const letters = deadLetters.list(select(chosen), SHOWN_LETTERS);
      return {
        lanes: queuedTargets(journal).map((id) => laneReport(journal, id)),
        deadLetters: letters.map((letter) => describe(letter, chosen.id !== undefined)),
      };
    }),
    retry: operation(choice, async (chosen) => ({ count: await journal.resend(select(chosen)) })),
    purge: operation(choice, async (chosen) => ({ count: await journal.purge(select(chosen)) })),
  };
}
