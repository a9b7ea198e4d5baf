import {
  defineService,
  excerpt,
  Failed,
  fill,
  integer,
  type Job,
  port,
  positional,
  Rejected,
  secret,
  templated,
  text,
  truncate,
  Unavailable,
  z,
} from '../../src/service/index.js';
import { originOf } from '../shared/host-url.js';
import { escapeHtml } from '../shared/markup.js';

const JOB_FIELDS = ['message', 'title', 'topic', 'payload'] as const;
/** Hang-up causes that are about the exchange, the line, the account or a phone that is offline. */
const NOT_NOW =
  /GATEWAY|OUT_OF_ORDER|TEMPORARY|CONGESTION|UNAVAIL|SHUTDOWN|TIMER_EXPIRE|NOT_REGISTERED|ABSENT|UNAUTHORIZED/;
const NOT_ANSWERED = /NO_ANSWER|NO_USER_RESPONSE|USER_BUSY|NO_PICKUP|_TIMEOUT/;
/** A queue would go on trying for as long as `max_age`, which is too long for a phone to ring. */
const MAX_CALLS = 5;

const options = z.object({
  host: text.prefault('localhost').describe('Host of FreeSWITCH.'),
  port: port.prefault(8080).describe('Port of `mod_xml_rpc`.'),
  username: text.prefault('freeswitch').describe('User of `mod_xml_rpc`.'),
  password: secret.describe('Its password.'),
  ttsurl: text.describe('URL of a text-to-speech service that answers with MP3.'),
  ttsparams: z
    .record(z.string(), templated)
    .nullish()
    .describe('Its query. Values take placeholders, or are `@message`, `@title`, `@topic` or `@payload`.'),
  max_length: integer(2).prefault(100).describe('Most characters in a value that is filled from the message.'),
});

function speechUrl({ ttsurl, ttsparams, max_length }: z.output<typeof options>, job: Job<unknown>): string {
  const query = new URLSearchParams();
  for (const [name, format] of Object.entries(ttsparams ?? {})) {
    const field = JOB_FIELDS.find((candidate) => format.source === `@${candidate}`);
    if (field) query.set(name, truncate(String(job[field]), max_length));
    else if (format.source.startsWith('@')) query.set(name, 'NOP');
    else query.set(name, format.isConstant ? format.prefix : truncate(fill(format, job.data), max_length));
  }
  const base = ttsurl.replace(/^https?:\/\/|\?$/g, '');
  return query.size > 0 ? `shout://${base}${base.includes('?') ? '&' : '?'}${query}` : `shout://${base}`;
}

/** A dial string has no reliable escape, and `:_:` in it starts a second call, so the name keeps plain signs only. */
function callerName(title: string): string {
  return title.replace(/:_:|[^\p{L}\p{N} .:/_-]/gu, ' ');
}

function failureOf(cause: string): Error {
  const message = `FreeSWITCH answered: ${excerpt(cause)}`;
  if (NOT_NOW.test(cause)) return new Unavailable(message);
  return NOT_ANSWERED.test(cause) ? new Failed(message, { maxAttempts: MAX_CALLS }) : new Rejected(message);
}

export default defineService({
  summary: 'Call a phone through FreeSWITCH and speak the message.',
  notes:
    'FreeSWITCH needs `mod_xml_rpc` and `mod_shout`. The title is the name of the caller. ' +
    'A call rings for a minute; one that is busy or not answered is tried five times.',
  options,
  address: positional({
    gateway: text.describe('Start of the dial string, such as `sofia/gateway/example/`.'),
    number: text.describe('Number or extension to call.'),
  }),
  defaults: { timeout: '70s' },
  example: `password = 's3cret'
ttsurl = 'tts.example.org/speak'
ttsparams = {'lang': 'en', 'text': '@message'}
targets = {'mobile': ['sofia/gateway/example/', '0123456789']}`,
  open({ options, http }) {
    async function api(command: string, argument: string, signal: AbortSignal): Promise<void> {
      const params = [command, argument].map(
        (value) => `<param><value><string>${escapeHtml(value)}</string></value></param>`,
      );
      const reply = await http.post(`${originOf('http', options.host, options.port)}/RPC2`, {
        auth: { user: options.username, password: options.password },
        headers: { 'content-type': 'text/xml' },
        body: `<?xml version="1.0"?><methodCall><methodName>freeswitch.api</methodName><params>${params.join('')}</params></methodCall>`,
        answers: { success: /<methodResponse/ },
        signal,
      });
      const refusal = /<fault>.*|(?<=>)\s*(-ERR|-USAGE|ERROR!|UNAUTHORIZED!)[^<]*/s.exec(reply.text)?.[0];
      if (refusal) throw failureOf(refusal.replace(/(<[^>]*>\s*)+/g, ' '));
    }
    return {
      async send(job, signal) {
        const { gateway, number } = job.address;
        const variables = `ignore_early_media=true,originate_timeout=60,origination_caller_id_name='${callerName(job.title)}'`;
        await api('originate', `{${variables}}${gateway}${number} &playback(${speechUrl(options, job)})`, signal);
      },
      probe: (_, signal) => api('status', '', signal),
    };
  },
});
