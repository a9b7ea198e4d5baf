import { escape as influxEscape } from 'influx/lib/src/grammar/escape.js';
import {
  type Answers,
  type BatchFailures,
  convertJobs,
  defineService,
  expectSuccess,
  type HttpReply,
  httpUrl,
  type Job,
  oneOf,
  parseJson,
  port,
  secret,
  statusError,
  text,
  Unavailable,
  writeBatch,
  z,
} from '../../src/service/index.js';
import { cached } from '../shared/cache.js';
import { originOf } from '../shared/host-url.js';
import { FieldTypes } from './shared/influx-field-types.js';
import {
  type InfluxAddress,
  influxAddress,
  linesOf,
  measurementOf,
  type Precision,
  precision,
} from './shared/influx-points.js';
import { lineDifferences, lineMarkup } from './shared/line-protocol.js';

const NOT_FOUND = 404;
/** Troubles of the server that it reports with status 500. */
const NOT_NOW = /retention policy not found|timeout|cache.max.memory|no space left|engine is closed/i;

/** The units of each API. The second has none above seconds. */
const VERSION_1_UNITS: Partial<Record<Precision, Precision>> = { us: 'u' };
const VERSION_2_UNITS: Partial<Record<Precision, Precision>> = { u: 'us', m: 's', h: 's' };

/** How version 2 asks for `org`, which version 3 does not need. */
const LACKS_ORG = /orgID or org\b/i;

const fieldKeys = z.object({
  results: z.tuple([z.object({ series: z.tuple([z.object({ values: z.array(z.tuple([z.string(), z.string()])) })]) })]),
});

const INFLUXDB: Answers = {
  success: 204,
  // Any other 2xx comes from something other than InfluxDB's API, such as a login page.
  unavailable: (reply) => reply.ok || LACKS_ORG.test(reply.text) || (reply.status === 500 && NOT_NOW.test(reply.text)),
  failed: 500,
};

function check(reply: HttpReply): void {
  expectSuccess(reply, { answers: INFLUXDB });
}

export default defineService({
  summary: 'Write messages as points to InfluxDB 1, 2 or 3.',
  notes:
    'Each point has the tag `topic` (with `_` for `/`), a tag for each named topic level, and its time. ' +
    'Without a format, a JSON object gives its keys as fields (nested ones joined by `_`, numbers as floats), and any ' +
    'other message is the field `value`. A format is `[tag=value,… ]field=value,…[ timestamp]`, in which placeholders ' +
    'are escaped, text is quoted for you, and a field that is null is left out. A key named `time` is stored as ' +
    '`time_`, and a value of the wrong type as `NAME_text` or `NAME_number`. With the 1.x API, a missing database is ' +
    'created. [Storing readings](storing.md) has the details.',
  testedAgainst: 'InfluxDB 1.6, and a recording server for the 2.x API',
  options: z.object({
    host: text.prefault('localhost').describe('Name or address of the server.'),
    port: port.prefault(8086).describe('Its port.'),
    scheme: oneOf('http', 'https').prefault('http').describe('Its protocol.'),
    url: httpUrl.optional().describe('Address of the server, in place of scheme, host and port.'),
    username: text.optional().describe('User name, for the 1.x API.'),
    password: secret.optional().describe('Password, for the 1.x API.'),
    pass: secret.optional().describe('Another name for `password`.'),
    database: text.optional().describe('Database, for the 1.x API.'),
    dbname: text.optional().describe('Another name for `database`.'),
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
    const { scheme, host, username, password = options.pass, token, org } = options;
    const fieldTypes = new Map<string, FieldTypes>();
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
      const db = address.database ?? options.bucket ?? options.database ?? options.dbname;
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

    async function write(address: InfluxAddress, lines: string, signal: AbortSignal): Promise<HttpReply> {
      const reply = await post(address, lines, signal);
      if (!lacksDatabase(reply)) return reply;
      const name = influxEscape.quoted(destinationOf(address).db);
      const created = await http.post(`${base}/query`, { ...login, form: { q: `CREATE DATABASE ${name}` }, signal });
      if (!created.ok) throw new Unavailable(`cannot create the database ${name}`, { cause: statusError(created) });
      const second = await post(address, lines, signal);
      if (!lacksDatabase(second)) log.info(`Created the database ${name}`);
      return second;
    }

    /** The names and types of a measurement's fields. A user who may only write gets none. */
    async function listFields(
      address: InfluxAddress,
      measurement: string,
      signal: AbortSignal,
    ): Promise<[string, string][]> {
      const { db, rp } = destinationOf(address);
      const q = `SHOW FIELD KEYS FROM ${influxEscape.quoted(measurement)}`;
      const reply = await http.get(`${base}/query`, { ...login, query: { db, rp, q }, signal });
      return fieldKeys.safeParse(parseJson(reply.text)).data?.results[0].series[0].values ?? [];
    }

    /**
     * Writes again whenever the server has told of a field's type. A refused write may have stored its good points, but
     * their times are fixed, so writing them again adds none.
     */
    async function writeJobs(
      address: InfluxAddress,
      jobs: Job<InfluxAddress>[],
      failures: BatchFailures<InfluxAddress>,
      signal: AbortSignal,
    ): Promise<void> {
      const { db, rp, kept, sent } = destinationOf(address);
      const types = cached(fieldTypes, JSON.stringify([db, rp]), () => new FieldTypes());
      types.trim();
      for (;;) {
        const leftOut: BatchFailures<InfluxAddress> = new Map();
        const lines = convertJobs(jobs, leftOut, (job) => linesOf(job, types, kept, sent)).join('');
        const unlisted = types.takeUnlisted();
        for (const name of unlisted) types.listed(name, await listFields(address, name, signal));
        if (unlisted.length > 0) continue;
        const reply = lines === '' ? undefined : await write(address, lines, signal);
        if (reply && !reply.ok) {
          const [only, other] = new Set(jobs.filter((job) => !leftOut.has(job)).map(measurementOf));
          if (types.learn(reply.text, other === undefined ? only : undefined)) continue;
        }
        if (reply) check(reply);
        for (const [job, error] of leftOut) failures.set(job, error);
        return;
      }
    }

    return {
      sendBatch(jobs, signal) {
        const { address } = jobs[0];
        const { db } = destinationOf(address);
        return writeBatch(jobs, signal, {
          placeOf: () => db,
          open: () => ({ write: (some, failures) => writeJobs(address, some, failures, signal) }),
        });
      },
      async probe(address, signal) {
        // An empty write tries the login and the database, which a ping does not. Later versions answer it with 400.
        const reply = await post(address, '', signal);
        if ((reply.status !== 400 || LACKS_ORG.test(reply.text)) && !lacksDatabase(reply)) check(reply);
      },
    };
  },
});
