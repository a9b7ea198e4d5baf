import {
  defineService,
  describeError,
  type Job,
  listOf,
  Rejected,
  text,
  type Value,
  type Writer,
  writeBatch,
} from '../../src/service/index.js';
import { timedData } from '../shared/reading.js';
import { numberOf } from '../shared/values.js';
import { type Cell, type Cells, cellsOf, MAX_COLUMNS, newColumns } from './shared/growth.js';
import { MYSQL_EXAMPLE, MYSQL_SERVERS, mysqlOptions, openMysql } from './shared/mysql.js';
import { cellFor } from './shared/rows-by-name.js';
import { urlWarnings } from './shared/server.js';
import { missingTable, type Table } from './shared/tables.js';

const MAX_NAME_LENGTH = 64;

type Ignored = string[];

function tableName(topic: string): string {
  const name = topic.replaceAll('/', '_').replace(/[^\p{L}\p{N}_]/gu, '');
  if (name !== '' && name.length <= MAX_NAME_LENGTH) return name;
  throw new Rejected(`the topic gives no table name of 1 to ${MAX_NAME_LENGTH} letters, digits and underscores`);
}

/** A key that is named like the column which numbers the rows gets an underscore before it. */
function cellsFor(job: Job<Ignored>, counter: string | undefined): Cells {
  const [ignored, data] = [job.address, timedData(job)];
  const cells = Object.entries(data.fields()).flatMap(([key, value]): Cell[] => {
    const name = key.replace(/[^\p{L}\p{N}_-]/gu, '').slice(0, MAX_NAME_LENGTH);
    if (name === '' || value === null || ignored.includes(key)) return [];
    const stored = value === data.message.payload ? data.message.text : value;
    return [[name.toLowerCase() === counter?.toLowerCase() ? `_${name}` : name, stored]];
  });
  return cellsOf(cells);
}

/** Whole numbers get `DOUBLE` too, as a sensor that says 21 now says 21.5 next. */
function typeFor(value: Value): string {
  if (typeof value === 'boolean') return 'BOOLEAN';
  if (typeof value === 'bigint') return 'DECIMAL(65)';
  return numberOf(value) === undefined ? 'LONGTEXT' : 'DOUBLE';
}

function freeCounterName(taken: Cell[]): string {
  let name = 'id';
  while (taken.some(([column]) => column.toLowerCase() === name)) name = `_${name}`;
  return name;
}

export default defineService({
  summary: 'Store messages in MySQL or MariaDB tables that are made from their topics and keys.',
  notes:
    'The topic `my/2` gives the table `my_2`. Each data key, built-in ones included, gets a column when it first has ' +
    `a value, up to ${MAX_COLUMNS}; a message that needs more is rejected. That first value decides between a number ` +
    'and text. Rows are numbered in `id`, or in `_id` if the first message has an `id` of its own. An `id` that only ' +
    'comes later is stored as `_id`.',
  testedAgainst: MYSQL_SERVERS,
  options: mysqlOptions.extend({
    index: text
      .optional()
      .describe('An existing table with the key `topic` and a column `ts`, which gets the time of the latest row.'),
  }),
  address: listOf(text, 0).describe('Data keys to leave out.'),
  example: `${MYSQL_EXAMPLE}targets = {'all': ['payload', '_dthhmm', '_dthhmmss']}`,
  warnings: ({ url }) => urlWarnings(url),
  async open({ options, tls, log }) {
    const { errorNumber, ROW_TOO_LARGE } = await import('./shared/mysql-database.js');
    const { quote, quoted, textLiteral } = await import('./shared/mysql-values.js');
    const database = await openMysql(options, tls);
    const definition = ([name, value]: Cell): string => `${quote(name)} ${typeFor(value)}`;

    function change(table: Table, sql: string, signal: AbortSignal): Promise<unknown> {
      return database.use(table, signal, async (run) => {
        // Strict mode refuses some 200 text columns that might overflow a page. Not every user may turn it off.
        const refusal = await run('SET innodb_strict_mode = 0').then(() => undefined, describeError);
        return run(sql).catch((cause: unknown) => {
          if (!refusal || errorNumber(cause) !== ROW_TOO_LARGE) throw cause;
          throw new Rejected(`so many text columns need the privilege SESSION_VARIABLES_ADMIN (${refusal})`, { cause });
        });
      });
    }

    async function create(table: Table, first: Job<Ignored>, signal: AbortSignal): Promise<void> {
      const counter = freeCounterName([...cellsFor(first, undefined).values()]);
      const key = `${quote(counter)} BIGINT AUTO_INCREMENT PRIMARY KEY`;
      await change(table, `CREATE TABLE IF NOT EXISTS ${quoted(table)} (${key}) CHARSET = utf8mb4`, signal);
    }

    async function noteInIndex({ name }: Table, time: number, signal: AbortSignal): Promise<void> {
      if (options.index === undefined) return;
      const ts = `ts = FROM_UNIXTIME(${Math.floor(time / 1000)})`;
      const sql = `INSERT INTO ${quote(options.index)} SET topic = ${textLiteral(name)}, ${ts}`;
      await database
        .use({ name: options.index, fixed: true }, signal, (run) => run(`${sql} ON DUPLICATE KEY UPDATE ${ts}`))
        .catch((error) => log.warn(`Cannot update the index table ${options.index}: ${describeError(error)}`));
    }

    async function writerOf(name: string, first: Job<Ignored>, signal: AbortSignal): Promise<Writer<Ignored>> {
      if (name === options.index) throw new Rejected(`the topic names the index table, ${name}`);
      const table = { name, fixed: false, isManaged: true };
      const found =
        (await database.describe(table, signal)) ??
        (await create(table, first, signal).then(() => database.describe(table, signal)));
      if (!found) throw missingTable(table);
      let shape = found;
      const { counter } = shape;
      return {
        limit: shape.limit,
        async write(jobs) {
          const rows = jobs.map((job) => cellsFor(job, counter));
          const existing = shape.columns.map((column) => column.name);
          const additions = newColumns(name, existing, rows).map((cell) => `ADD ${definition(cell)}`);
          if (additions.length > 0) {
            await change(table, `ALTER TABLE ${quoted(table)} ${additions.join()}`, signal);
            shape = (await database.describe(table, signal)) ?? shape;
          }
          const { columns } = shape;
          const values = jobs.map(({ data }, at) =>
            columns.map((column) => {
              const value = rows[at]?.get(column.name.toLowerCase())?.[1];
              return value === undefined ? undefined : cellFor(value, column, data);
            }),
          );
          await database.insert(table, { columns, rows: values }, signal);
          await noteInIndex(table, (jobs.at(-1) ?? first).time, signal);
        },
      };
    }

    return {
      sendBatch: (jobs, signal) =>
        writeBatch(jobs, signal, {
          placeOf: ({ topic }) => tableName(topic),
          open: (name, first) => writerOf(name, first, signal),
        }),
      probe: (_, signal) => database.checkAccess(undefined, undefined, signal),
      close: () => database.close(),
    };
  },
});
