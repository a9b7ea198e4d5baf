import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  defineService,
  type Endpoint,
  listOf,
  Progress,
  parseHostAndPort,
  text,
  truncate,
  z,
} from '../../src/service/index.js';
import { play, probe } from './shared/cast.js';
import { discover } from './shared/cast-discovery.js';

const CAST_PORT = 8009;
const GOOGLE_SPEECH = 'https://translate.google.com/translate_tts?';
const MAX_GOOGLE_LENGTH = 200;
/** Keeps the URL within what web servers take. */
const MAX_LENGTH = 2000;

export default defineService({
  summary: 'Speak messages on Chromecast devices and Google speakers.',
  notes:
    "The device fetches the speech itself. Google's unofficial address takes 200 characters, and another is sent up " +
    'to 2,000. A message waits for a device that is off, so set a short `max_age` where late speech would confuse.',
  options: z.object({
    baseuri: text
      .optional()
      .describe("Speech URL, up to where the query is added. By default `$GOOGLE_TRANSLATE_URL`, else Google's."),
    mimetype: text.prefault('audio/mp3').describe('Media type of the speech.'),
    lang: text.prefault('en').describe('Language of the messages.'),
  }),
  address: listOf(text).describe('Devices: the names that their users see, IP addresses, or `host:port`.'),
  example: "targets = {'downstairs': ['Living Room', '192.168.1.23:8009']}",
  defaults: { timeout: '60s' },
  open({ options: { baseuri = process.env.GOOGLE_TRANSLATE_URL || GOOGLE_SPEECH, mimetype, lang } }) {
    const found = new Map<string, Endpoint>();
    const speakingUntil = new Map<string, number>();
    const progress = new Progress();

    const reach = async (
      name: string,
      signal: AbortSignal,
      work: (device: Endpoint) => Promise<unknown>,
    ): Promise<void> => {
      const device = endpointOf(name) ?? found.get(name) ?? (await discover(name, signal));
      // After a failure it is searched for again, as it may have a new address.
      found.delete(name);
      await work(device);
      found.set(name, device);
    };

    return {
      send: (job, signal) =>
        progress.track(job, job.address, async (pending) => {
          const q = truncate(job.message, baseuri === GOOGLE_SPEECH ? MAX_GOOGLE_LENGTH : MAX_LENGTH);
          const query = new URLSearchParams({
            q,
            l: lang,
            tl: lang,
            client: 'tw-ob',
            ttsspeed: '1',
            total: '1',
            ie: 'UTF-8',
          });
          const plays = [...pending].map(async (name) => {
            // New speech would cut off the last.
            await sleep(Math.max(0, (speakingUntil.get(name) ?? 0) - Date.now()), undefined, { signal });
            await reach(name, signal, async (device) => {
              const seconds = await play(device, baseuri + query, mimetype, signal);
              speakingUntil.set(name, Date.now() + seconds * 1000);
            });
            pending.delete(name);
          });
          await Promise.allSettled(plays);
          await Promise.all(plays);
        }),
      probe: (names, signal) =>
        Promise.all(names.map((name) => reach(name, signal, (device) => probe(device, signal)))),
    };
  },
});

/** A single word is a device's name, so a host name needs its port. */
function endpointOf(name: string): Endpoint | undefined {
  const { host, port } = parseHostAndPort(name) ?? {};
  return host && (port || isIP(host)) ? { host, port: port ?? CAST_PORT } : undefined;
}
