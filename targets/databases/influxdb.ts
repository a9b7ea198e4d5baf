import { escape as influxEscape } from 'influx/lib/src/grammar/escape.js';
import {
  type Answers,
  defineService,
  expectSuccess,
  type HttpReply,
  httpUrl,
  oneOf,
  port,
  secret,
  statusError,
  text,
  Unavailable,
  writeBatch,
  z,
} from '../../src/service/index.js';
import { originOf } from '../shared/host-url.js';
import { type InfluxAddress, influxAddress, linesOf, type Precision, precision } from './shared/influx-points.js';
import { lineDifferences, lineMarkup } from './shared/line-protocol.js';

const NOT_FOUND = 404;
/** Troubles of the server that it reports with status 500. */
const NOT_NOW = /retention policy not found|timeout|cache.max.memory|no space left|engine is closed/i;

/** The units of each API. The second has none above seconds. */
const VERSION_1_UNITS: Partial<Record<Precision, Precision>> = { us: 'u' };
const VERSION_2_UNITS: Partial<Record<Precision, Precision>> = { u: 'us', m: 's', h: 's' };

const INFLUXDB: Answers = {
  success: 204,
  // Any other 2xx comes from something other than InfluxDB's API, such as a login page.
  unavailable: (reply) => reply.ok || (reply.status === 500 && NOT_NOW.test(reply.text)),
  failed: 500,
};

function check(reply: HttpReply): void {
  expectSuccess(reply, { answers: INFLUXDB });
}

export default defineService({
  summary: 'Write messages as points to InfluxDB 1, 2 or 3.',
  notes:
    'Each point has the tag `topic` (with `_` for `/`), a tag for each named topic level, and its time of arrival. ' +
    'Without a format, a JSON object gives its keys as fields (nested ones joined by `_`, numbers as floats), and any ' +
    'other message is the field `value`. A format is `[tag=value,… ]field=value,…[ timestamp]`, in which placeholders ' +
    'are escaped, text is quoted for you, and a field that is null is left out. A key named `time` is stored as ' +
    '`time_`. With the 1.x API, a missing database is created.',
  testedAgainst: 'InfluxDB 1.6, and a recording server for the 2.x API',
  options: z.object({
    host: text.prefault('localhost').describe('Name or address of the server.'),
    port: port.prefault(8086).describe('Its port.'),
    scheme: oneOf('http', 'https').prefault('http').describe('Its protocol.'),
    url: httpUrl.optional().describe('Address of the server, in place of scheme, host and port.'),
    username: text.optional().describe('User name, for the 1.x API.'),
    password: secret.optional().describe('Password, for the 1.x API.'),
    database: text.optional().describe('Database, for the 1.x API.'),
    rp: text.optional().describe("Retention policy. Default: the database's."),
    token: secret.optional().describe('API token. It selects the 2.x API, which 3.x also takes.'),
    org: text.optional().describe('Organization, for the 2.x API.'),
    bucket: text.optional().describe('Bucket. It selects the 2.x API.'),
    precision: precision.prefault('ns').describe('Unit of times. Of two points within one unit, the later stays.'),
  }),
  address: influxAddress,
  example: "host = 'localhost'\ndatabase = 'mqttwarn'\ntargets = {'temperature': ['temperature']}",
  markup: () => lineMarkup,
  differences: (_options, _address, outline) => lineDifferences(outline),
  open({ options, http, log }) {
    const { scheme, host, username, password, token, org } = options;
    const base = options.url ?? originOf(scheme, host, options.port);
    const isVersion2 = token !== undefined || options.bucket !== undefined;
    const login = {
      auth: username && !token ? { user: username, password } : undefined,
      headers: { authorization: token && `Token ${token}` },
      answers: INFLUXDB,
      anyStatus: true,
    };

    function destinationOf(address: InfluxAddress): {
      db: string;
      rp: string | undefined;
      kept: Precision;
      sent: Precision;
    } {
      const db = address.database ?? options.bucket ?? options.database;
      if (!db) throw new Unavailable('neither the section nor the target names a database or bucket');
      const kept = address.precision ?? options.precision;
      const sent = (isVersion2 ? VERSION_2_UNITS : VERSION_1_UNITS)[kept] ?? kept;
      return { db, rp: address.rp ?? (options.rp || undefined), kept, sent };
    }

    function post(address: InfluxAddress, body: string, signal: AbortSignal): Promise<HttpReply> {
      const { db, rp, sent } = destinationOf(address);
      const [path, place] = isVersion2
        ? ['api/v2/write', { org, bucket: rp ? `${db}/${rp}` : db }]
        : ['write', { db, rp }];
      const headers = { ...login.headers, 'content-type': 'text/plain; charset=utf-8' };
      return http.post(`${base}/${path}`, { ...login, headers, query: { ...place, precision: sent }, body, signal });
    }

    function lacksDatabase(reply: HttpReply): boolean {
      return !isVersion2 && reply.status === NOT_FOUND && reply.text.includes('database not found');
    }

    async function write(address: InfluxAddress, lines: string, signal: AbortSignal): Promise<void> {
      const reply = await post(address, lines, signal);
      if (!lacksDatabase(reply)) return check(reply);
      const name = influxEscape.quoted(destinationOf(address).db);
      const created = await http.post(`${base}/query`, { ...login, form: { q: `CREATE DATABASE ${name}` }, signal });
      if (!created.ok) throw new Unavailable(`cannot create the database ${name}`, { cause: statusError(created) });
      check(await post(address, lines, signal));
      log.info(`Created the database ${name}`);
    }

    return {
      sendBatch(jobs, signal) {
        const { address } = jobs[0];
        const { db, kept, sent } = destinationOf(address);
        // A refused write may have stored its good points. Their times are fixed, so writing them again adds none.
        return writeBatch(jobs, signal, {
          placeOf: () => db,
          open: () => ({
            write: (some) => write(address, some.map((job) => linesOf(job, kept, sent)).join(''), signal),
          }),
        });
      },
      async probe(address, signal) {
        // An empty write tries the login and the database, which a ping does not. Later versions answer it with 400.
        const reply = await post(address, '', signal);
        if (reply.status !== 400 && !lacksDatabase(reply)) check(reply);
      },
    };
  },
});
