import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { z } from 'zod';
import { secret } from '../base/schema.js';
import { markSecret } from '../base/secrets.js';
import { contentOf } from '../service/content.js';
import { defineService } from '../service/contract.js';
import type { NotificationUrl } from '../service/notification-url.js';
import { Failed, Rejected } from '../service/outcome.js';
import { isInstalled, runProgram } from '../service/program.js';
import type { Scheme } from '../service/scheme.js';
import { oneLine, truncate } from '../service/text.js';
import { nameOf } from './identity.js';
import { sharedOptions } from './parameters.js';
import type { RegisteredScheme } from './registry.js';

const PROGRAM = 'apprise';
/** Shorter values of parameters, such as `high`, are ordinary words. */
const SHORTEST_KEY = 8;

const service = defineService({
  summary: 'Send through the apprise program.',
  options: z.object({}),
  address: secret,
  defaults: { timeout: '60s' },
  example: '',
  open: () => ({
    async send(job, signal) {
      // Every user can read a command line, so the URL goes in a private file.
      const folder = await mkdtemp(path.join(tmpdir(), 'mqttwarn-'));
      try {
        const { message, file } = contentOf(job);
        const config = path.join(folder, 'url.txt');
        const title = truncate(oneLine(job.title), 1000);
        const args = [`--config=${config}`, `--title=${title}`, `--notification-type=${job.severity}`, '-v'];
        await writeFile(config, `${job.address}\n`, { mode: 0o600 });
        if (file) {
          await writeFile(path.join(folder, file.name), file.bytes);
          args.push(`--attach=${path.join(folder, file.name)}`);
        }
        await runProgram(PROGRAM, args, { input: message, signal });
      } catch (error) {
        // The program ends in the same way for an outage as for a refusal, so it is worth another try. Each
        // try may reach some of its recipients again.
        throw error instanceof Rejected ? new Failed(error.message, { maxAttempts: 5 }) : error;
      } finally {
        await rm(folder, { recursive: true, force: true });
      }
    },
  }),
});

/** Nothing is known about where this scheme keeps its secrets, so all of it counts as one. */
function read(url: NotificationUrl): ReturnType<Scheme['read']> {
  for (const part of [url.user ?? '', ...url.parts, ...url.query.values()]) {
    if (part.length >= SHORTEST_KEY) markSecret(part);
  }
  for (const name of url.query.keys()) url.asked.set(name, []);
  return { addresses: [withOverrides(url)] };
}

function withOverrides(url: NotificationUrl): string {
  const text = url.text.trim();
  const added = url.overrides.map((pair) => pair.map(encodeURIComponent).join('=')).join('&');
  return added ? `${text}${text.includes('?') ? '&' : '?'}${added}` : text;
}

/** The id that a URL has when the program sends it, and so had before its scheme was built in. */
export function idAsProgram(url: NotificationUrl, section = PROGRAM): string {
  return `${section}:${nameOf(PROGRAM, { options: {}, policy: sharedOptions(url), address: withOverrides(url) })}`;
}

/** A scheme that takes any URL, if the program is installed. */
export function programScheme(): RegisteredScheme | undefined {
  if (!isInstalled(PROGRAM)) return undefined;
  return {
    scheme: { names: [], form: '', example: '', read },
    service: PROGRAM,
    origin: 'program',
    load: async () => service,
  };
}
