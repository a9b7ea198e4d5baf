import {
  type Answers,
  defineService,
  expectSuccess,
  type HttpReply,
  httpUrl,
  positional,
  scalar,
  secret,
  text,
  truncate,
  Unavailable,
  type Value,
  WholeFloat,
  z,
} from '../../src/service/index.js';
import { textOf } from '../shared/values.js';
import { GoogleSignIn } from './shared/google-sign-in.js';

/** Google allows 60 reads a minute, so the headings are not read for every row. */
const HEADINGS_FRESH_MS = 60_000;
const MAX_CELL_LENGTH = 50_000;

const spreadsheet = scalar("a spreadsheet's URL or id", (written) =>
  [/\/d\/([\w-]+)/, /[?&]key=([\w-]+)/, /([\w-]+)\/edit/, /^([\w-]+)$/]
    .map((pattern) => pattern.exec(written)?.[1])
    .find(Boolean),
);

const address = positional({
  spreadsheet: spreadsheet.describe('URL of the spreadsheet, as the browser shows it, or its id.'),
  worksheet: text.prefault('Sheet1').describe('Name of the worksheet.'),
});

type Address = z.output<typeof address>;

const SHEETS: Answers = { success: [z.object({ spreadsheetId: z.string() }), z.object({ range: z.string() })] };

const firstRow = z.object({ values: z.tuple([z.array(z.coerce.string())]) });

function cell(value: Value | undefined): string | number | boolean {
  if (value === undefined || value === null) return '';
  if (value instanceof WholeFloat) return value.value;
  if (typeof value === 'boolean' || (typeof value === 'number' && Number.isFinite(value))) return value;
  return truncate(textOf(value), MAX_CELL_LENGTH);
}

export default defineService({
  summary: 'Append rows to a Google spreadsheet.',
  notes:
    'Row 1 holds the headings, and each column gets the data value of that name. Text is never read as a formula. ' +
    "The simplest sign-in is a service account: share the spreadsheet with the account's e-mail address. A token " +
    "file from mqttwarn goes on working. With a desktop client's secrets and no token file, the log says which " +
    'page to open to get `oauth2_code`.',
  options: z.object({
    client_secrets_filename: text.optional().describe("A service account's JSON key, or a client's secrets."),
    oauth2_code: secret.optional().describe('The one-time code from the consent page, or the URL that holds it.'),
    oauth2_storage_filename: text.prefault('oauth2.store').describe('The token file.'),
    base_url: httpUrl.prefault('https://sheets.googleapis.com').describe('Address of the API.'),
  }),
  address,
  example:
    'client_secrets_filename = service-account.json\n' +
    "targets = {'log': ['https://docs.google.com/spreadsheets/d/1AbCdEfGh/edit', 'Sheet1']}",
  open({ options, http }) {
    const signIn = new GoogleSignIn(options, http);
    const known = new WeakMap<Address, { headings: string[]; readAt: number }>();

    async function call(to: Address, suffix: string, signal: AbortSignal, json?: unknown): Promise<HttpReply> {
      const range = encodeURIComponent(`'${to.worksheet.replaceAll("'", "''")}'`);
      const url = `${options.base_url}/v4/spreadsheets/${to.spreadsheet}/values/${range}${suffix}`;
      const bearer = await signIn.token(signal);
      const request = { bearer, json, answers: SHEETS, anyStatus: true, signal };
      const reply = await http.request(json ? 'POST' : 'GET', url, request);
      if (reply.status === 401) signIn.forget();
      const isMissing = reply.status === 404 || reply.text.includes('Unable to parse range');
      if (isMissing) throw new Unavailable(`the spreadsheet or its worksheet ${to.worksheet} is missing`);
      return expectSuccess(reply, request);
    }

    async function headingsOf(sheet: Address, signal: AbortSignal): Promise<string[]> {
      const cached = known.get(sheet);
      if (cached && Date.now() - cached.readAt < HEADINGS_FRESH_MS) return cached.headings;
      const headings = firstRow.safeParse((await call(sheet, '!1:1', signal)).json).data?.values[0];
      if (!headings) throw new Unavailable(`row 1 of ${sheet.worksheet} has no headings`);
      known.set(sheet, { headings, readAt: Date.now() });
      return headings;
    }

    return {
      async sendBatch(jobs, signal) {
        const headings = await headingsOf(jobs[0].address, signal);
        const values = jobs.map(({ data }) => headings.map((heading) => cell(data.get(heading))));
        await call(jobs[0].address, ':append?valueInputOption=RAW', signal, { values });
      },
      probe: headingsOf,
    };
  },
});
