import { defineSchemes, type NotificationUrl, UrlProblem } from '../../../src/service/index.js';
import { recipientLists } from '../../shared/url-parameters.js';

const ACTIONS = ['new', 'close', 'delete', 'acknowledge', 'note'];
/** Apprise's, under which a message of the severity `info` opens no alert. */
const USUAL_ACTIONS = { info: 'note', success: 'close', warning: 'new', failure: 'new' };
/** Apprise's names run against Jira's scale, on which P1 is the most urgent. */
const PRIORITIES = { low: 1, moderate: 2, normal: 3, high: 4, emergency: 5, p1: 1, p2: 2, p3: 3, p4: 4, p5: 5 };

function completed(start: string, words: readonly string[], subject: string): string {
  const word = words.find((each) => each.startsWith(start.toLowerCase()));
  if (!word) throw new UrlProblem(`${subject} must be one of ${words.join(', ')}`);
  return word;
}

/** `action` holds for every severity, and `:severity=action` for one. */
function actionsOf(url: NotificationUrl): Record<string, string> {
  const action = completed(url.param('action') ?? 'map', ['map', ...ACTIONS], 'action');
  const chosen = Object.entries(url.prefixed(':')).map(([severity, verb]) => [
    completed(severity, Object.keys(USUAL_ACTIONS), 'a severity'),
    completed(verb, ACTIONS, "a severity's action"),
  ]);
  const mapped = Object.entries<string>({ ...USUAL_ACTIONS, ...Object.fromEntries(chosen) });
  return Object.fromEntries(mapped.map(([severity, verb]) => [`on_${severity}`, action === 'map' ? verb : action]));
}

export default defineSchemes({
  names: ['jira'],
  form: 'jira://[user@]api_key[/@user, #team, *schedule or ^escalation…]',
  example: 'jira://01234567-89ab-cdef-0123-456789abcdef/#ops?action=new',
  read(url) {
    const alert = {
      alias: url.param('alias'),
      entity: url.param('entity'),
      tags: url.list('tags'),
      priority: url.choice('priority', PRIORITIES),
      details: url.prefixed('+'),
    };
    const written = url.recipients().filter((name) => name !== undefined);
    const named = url.usable(written, (name) => name.trim().length > 1, 'the name of a responder is missing');
    // Both regions have the same address.
    url.tolerate('region=us', 'region=eu');
    return {
      options: { api_key: url.param('apikey') ?? (url.host || undefined), owner: url.user, ...actionsOf(url) },
      addresses: recipientLists(url, named).map((responders) => ({ responders, ...alert })),
      destination: { keys: ['responders'] },
      limit: { length: 15_000 },
    };
  },
});
