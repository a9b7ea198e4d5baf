import { tmpdir } from 'node:os';
import path from 'node:path';
import {
  checkWritable,
  defineService,
  errorCode,
  type Format,
  fillPath,
  flag,
  type Job,
  positional,
  Rejected,
  templated,
  Unavailable,
  type Writer,
  writeBatch,
  z,
} from '../../src/service/index.js';
import { append, replace, statIfPresent, stream } from './shared/file-writing.js';
import { OpenFiles } from './shared/open-files.js';

/** These cannot be opened by name when they are sockets, as they are under systemd. */
const STANDARD_STREAMS = new Map([
  ['/dev/stdout', 1],
  ['/dev/stderr', 2],
]);
const BAD_NAME = new Set(['ENAMETOOLONG', 'EISDIR', 'ENOTDIR', 'EEXIST', 'ELOOP', 'EINVAL', 'EILSEQ']);

function withTemporaryFolder(written: unknown): unknown {
  return typeof written === 'string' ? written.split('$TMPDIR').join(tmpdir().replace(/[{}]/g, '$&$&')) : written;
}

const address = positional({
  path: z.preprocess(withTemporaryFolder, templated).describe('The file. `$TMPDIR` is the temporary folder.'),
  append_newline: flag.optional().describe("Beats the section's option."),
  overwrite: flag.optional().describe("Beats the section's option."),
});
type Address = z.output<typeof address>;

function contentOf(jobs: Job<Address>[], ending: string): Buffer {
  const bodies = jobs.map(({ body }) => body);
  if (bodies.every((body) => typeof body === 'string')) return Buffer.from(bodies.join(ending) + ending);
  return Buffer.concat(bodies.flatMap((body) => [Buffer.from(body), Buffer.from(ending)]));
}

function fail(file: string, written: Format, cause: unknown): never {
  const Outcome = !written.isConstant && BAD_NAME.has(errorCode(cause) ?? '') ? Rejected : Unavailable;
  throw new Outcome(`cannot write to ${file}`, { cause });
}

export default defineService({
  summary: 'Append messages to a file, or keep the latest in it.',
  notes:
    'A message counts as delivered once it is synced to disk. Missing folders are made, and a file that was moved or ' +
    'deleted is begun anew. Placeholders may add folders below the written part of the path, but cannot leave it. ' +
    'FIFOs and devices such as `/dev/stdout` work too.',
  testedAgainst: 'the file system',
  options: z.object({
    append_newline: flag.prefault(false).describe('True adds a newline to each message.'),
    overwrite: flag.prefault(false).describe('True replaces the content with each message, atomically.'),
  }),
  address,
  example: "append_newline = True\ntargets = {'archive': ['archive/{topic}.log']}",
  open({ options }) {
    const files = new OpenFiles();

    async function writerOf(file: string, address: Address, signal: AbortSignal): Promise<Writer<Address>> {
      const ending = (address.append_newline ?? options.append_newline) ? '\n' : '';
      const descriptor = STANDARD_STREAMS.get(file);
      // What has gone into a stream cannot be taken back, so its messages are settled one by one.
      if (descriptor) return { limit: 1, write: (jobs) => stream(descriptor, contentOf(jobs, ending), signal) };
      if ((await statIfPresent(file))?.isFile() === false) {
        return { limit: 1, write: (jobs) => files.use(file, ({ fd }) => stream(fd, contentOf(jobs, ending), signal)) };
      }
      if (address.overwrite ?? options.overwrite) {
        return { write: (jobs) => replace(file, contentOf(jobs.slice(-1), ending)) };
      }
      return { write: (jobs) => files.use(file, (handle) => append(handle, contentOf(jobs, ending))) };
    }

    return {
      sendBatch: (jobs, signal) =>
        writeBatch(jobs, signal, {
          placeOf: ({ address, data }) => fillPath(address.path, data),
          async open(file, { address }) {
            const failed = (cause: unknown): never => fail(file, address.path, cause);
            const writer = await writerOf(path.resolve(file), address, signal).catch(failed);
            return { ...writer, write: (some, failures) => writer.write(some, failures).catch(failed) };
          },
        }),
      probe: ({ path: { prefix } }) => checkWritable(path.resolve(prefix)),
      close: () => files.close(),
    };
  },
});
