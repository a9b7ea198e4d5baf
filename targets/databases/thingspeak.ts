import {
  type Answers,
  defineService,
  expectSuccess,
  fill,
  flag,
  httpUrl,
  type Job,
  positional,
  secret,
  templated,
  text,
  truncate,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';
import { UNFILLED } from '../shared/reading.js';
import { timeIfLate } from './shared/lateness.js';

/** How often a free account may update a channel. */
const UPDATE_INTERVAL_MS = 15_000;
/** A channel also refuses a time that it already has. Waiting cannot mend that, so the time is then left out. */
const ATTEMPTS_WITH_TIME = 2;

/** The answer is the number of the new entry, or 0. */
const THINGSPEAK: Answers = { success: /^\s*[1-9]\d*\s*$/ };

const fieldName = z.string().regex(/^(field[1-8]|status|lat|long|elevation)$/, 'must be field1 to field8');
const dataKeys = z
  .array(text.transform((key): unknown => `{${key}}`).pipe(templated))
  .min(1)
  .max(8);

const address = positional({
  write_key: secret.describe('Write API key of the channel.'),
  field: z
    .union([fieldName, dataKeys], 'must be field1 to field8, or a list of 1 to 8 data keys')
    .describe('The field that takes the message, or a list of data keys for `field1`, `field2` and so on.'),
  build: flag.prefault(false).describe("True holds the values until the channel's next update."),
});

function valuesOf({ address: { field }, message, data, unfilled }: Job<z.output<typeof address>>): [string, string][] {
  if (typeof field === 'string' && unfilled) throw UNFILLED;
  if (typeof field === 'string') return [[field, truncate(message, 255)]];
  return field.map((key, index) => [`field${index + 1}`, truncate(fill(key, data), 255)]);
}

export default defineService({
  summary: 'Update the fields of a ThingSpeak channel.',
  notes:
    'A free channel takes one update in 15 seconds; further ones wait, and keep their time of arrival. ' +
    'Values held by `build` count as delivered but are in memory only, so a restart or reload forgets them.',
  options: z.object({ base_url: httpUrl.prefault('https://api.thingspeak.com').describe('Address of the API.') }),
  address,
  example: "targets = {'level': ['XXYYZZXXYYZZXXYY', 'field1'], 'climate': ['XXYYZZXXYYZZXXYY', ['temp', 'hum']]}",
  open({ options, http }) {
    const heldByChannel = new Map<string, Map<string, string>>();
    const refusedByTarget = new Map<string, { time: number; count: number }>();
    return {
      async send(job, signal) {
        const { write_key, build } = job.address;
        const held = cached(heldByChannel, write_key, () => new Map<string, string>());
        if (build) {
          for (const [field, value] of valuesOf(job)) held.set(field, value);

          return;
        }
        const taken = [...held];
        const fields = Object.fromEntries([...taken, ...valuesOf(job)]);
        const refused = refusedByTarget.get(job.target);
        const refusals = refused?.time === job.time ? refused.count : 0;
        const created_at = refusals < ATTEMPTS_WITH_TIME ? timeIfLate(job)?.toISOString() : undefined;
        const form = { api_key: write_key, ...fields, created_at };
        const request = { form, answers: THINGSPEAK, anyStatus: true, signal };
        const reply = await http.post(`${options.base_url}/update`, request);
        if (reply.text.trim() === '0') {
          refusedByTarget.set(job.target, { time: job.time, count: refusals + 1 });
          throw new Unavailable('ThingSpeak refused the update: it came too soon after the last, or the key is wrong', {
            retryAfter: UPDATE_INTERVAL_MS,
          });
        }
        expectSuccess(reply, request);
        for (const [field, value] of taken) if (held.get(field) === value) held.delete(field);
      },
    };
  },
});
