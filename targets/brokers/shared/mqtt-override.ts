import { describeError, flag, oneOf, port, qos, readTextFile, secret, text, z } from '../../../src/service/index.js';

const tlsVersion = oneOf('tlsv1', 'tlsv1_1', 'tlsv1_2', 'tlsv1_3');

const override = z.object({
  defaults: z.object({ hostname: text, port, client_id: text, qos, retain: flag }).partial().prefault({}),
  auth: z.object({ username: text, password: secret }).partial().optional(),
  tls: z
    .object({ ca_certs: text, certfile: text, keyfile: text, tls_version: tlsVersion, ciphers: text })
    .partial()
    .optional(),
});

export type Override = z.output<typeof override>;

/** Values are taken as they stand: the `ini` package would cut a password at `;` or `#`. */
function readSections(source: string): z.input<typeof override> {
  const sections = new Map<string, [string, string][]>();
  let options: [string, string][] = [];
  for (const line of source.split('\n').map((raw) => raw.trim())) {
    const [, heading] = /^\[(.+)\]$/.exec(line) ?? [];
    const [, name, value] = /^(\w+)\s*[=:]\s*(.+)$/.exec(line) ?? [];
    if (heading) {
      options = [];
      sections.set(heading.toLowerCase(), options);
    }
    if (name && value && value !== 'None') options.push([name.toLowerCase(), value.replace(/^(['"])(.*)\1$/, '$2')]);
  }
  return Object.fromEntries([...sections].map(([name, entries]) => [name, Object.fromEntries(entries)]));
}

/** The name of a file whose options beat those of the section. It is read at the start and at each reload. */
export const overrideFile = text
  .transform((file, context) => {
    try {
      return readSections(readTextFile(file));
    } catch (error) {
      context.addIssue({ code: 'custom', message: `cannot be read: ${describeError(error)}` });
      return z.NEVER;
    }
  })
  .pipe(override)
  .meta({ kind: 'text' });
