import {
  type Dict,
  defineService,
  isDict,
  own,
  positional,
  templated,
  text,
  type Value,
  z,
} from '../../src/service/index.js';
import { timedData } from '../shared/reading.js';
import { MYSQL_EXAMPLE, MYSQL_SERVERS, mysqlOptions, mysqlTable, openMysql } from './shared/mysql.js';
import { cellFor } from './shared/rows-by-name.js';
import { urlWarnings } from './shared/server.js';
import { existingTable, tableConnection } from './shared/tables.js';

function* leavesOf(dict: Dict): Generator<[key: string, value: Value]> {
  for (const [key, value] of Object.entries(dict)) {
    if (isDict(value)) yield* leavesOf(value);
    else yield [key, value];
  }
}

const address = positional({
  table: templated.describe('Name of the table, or `database.table`.'),
  columns: z.record(z.string(), text).describe('For each data key, the column that it fills.'),
  constants: z.record(z.string(), z.custom<Value>()).prefault({}).describe('For further columns, a fixed value.'),
});

export default defineService({
  summary: 'Insert chosen keys of a message into MySQL or MariaDB columns of other names.',
  notes:
    'A key is found by its bare name at any depth of nested objects, and the last one found wins. Constants beat ' +
    'keys. The table must exist, and columns that it lacks are left out.',
  testedAgainst: MYSQL_SERVERS,
  options: mysqlOptions,
  address,
  example: `${MYSQL_EXAMPLE}targets = {'heater': ['power', {'Time': 'at', 'Power': 'value'}, {'source': 'heater'}]}`,
  warnings: ({ url }) => urlWarnings(url),
  open: async ({ options, tls }) =>
    tableConnection<z.output<typeof address>>(
      await openMysql(options, tls),
      mysqlTable,
      existingTable((columns, address) => ({
        rowOf(job) {
          const data = timedData(job);
          const mapped = new Map<Value | undefined, Value>();
          for (const [key, value] of leavesOf(data.fields())) mapped.set(own(address.columns, key), value);
          for (const [name, value] of Object.entries(address.constants)) mapped.set(name, value);
          return columns.map((column) => {
            const value = mapped.get(column.name);
            return value === undefined ? undefined : cellFor(value, column, data);
          });
        },
      })),
    ),
});
