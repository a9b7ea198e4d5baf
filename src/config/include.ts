// Reads a file and all that it includes.
import { existsSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { describeError } from '../base/errors.js';
import type { Diagnostics } from './diagnostics.js';
import { parseIni, type WrittenSection } from './ini.js';
import { readOption } from './option.js';
import { type Option, type Place, SERVICE_PREFIX } from './section.js';
import { settingsSchema } from './settings-schema.js';
import type { Variables } from './variables.js';

const HOW_TO_START = '"mqttwarn make-config > mqttwarn.ini" writes one to start from';
const GLOB_CHARACTERS = /[*?[{]/;

/** `[Defaults]` and `[Config: file]` mean the special sections, unless they are written as rules. */
function properName({ name, options }: WrittenSection): string {
  const has = (...keys: string[]): boolean => options.some((option) => keys.includes(option.name.toLowerCase()));
  const lower = name.toLowerCase();
  const [prefix] = /^config\s*:\s*/i.exec(name) ?? [];
  if (prefix) return SERVICE_PREFIX + name.slice(prefix.length);
  if (lower === 'failover' && !has('topic')) return lower;
  return (lower === 'defaults' || lower === 'cron') && !has('targets', 'notify') ? lower : name;
}

function findFiles(pattern: string, folder: string): string[] {
  const plain = path.resolve(folder, pattern);
  if (existsSync(plain)) return [plain];
  if (!GLOB_CHARACTERS.test(pattern)) return [];
  // Loaded here, since few configurations need it and reading one is synchronous.
  const { globSync }: typeof import('tinyglobby') = createRequire(import.meta.url)('tinyglobby');
  return globSync(pattern, { cwd: folder, absolute: true, expandDirectories: false }).sort();
}

function includedFiles(include: Option, diagnostics: Diagnostics): string[] {
  const { place, value, bare } = include;
  if (include.isBroken || value === null) return [];
  const patterns = settingsSchema.shape.include.safeParse(Array.isArray(value) ? value : bare).data ?? [];
  return patterns.flatMap((pattern) => {
    const beside = findFiles(pattern, path.dirname(place.file));
    const files = beside.length > 0 ? beside : findFiles(pattern, '.');
    if (files.length === 0 && GLOB_CHARACTERS.test(pattern)) diagnostics.warn(place, `no file matches ${pattern}`);
    else if (files.length === 0) diagnostics.error(place, `the included file ${pattern} does not exist`);
    return files.map((file) => (path.isAbsolute(place.file) ? file : path.relative('.', file)));
  });
}

/** The sections of a file, then those of each file that it includes. No file is read twice, so a cycle ends. */
export function readWrittenSections(first: string, variables: Variables, diagnostics: Diagnostics): WrittenSection[] {
  const seen = new Set<string>();

  function read(file: string, askedAt: Place): WrittenSection[] {
    let content: string;
    try {
      content = diagnostics.readFile(file);
      // A pipe has no real path.
      const identity = file.startsWith('/dev/') ? file : realpathSync(file);
      if (seen.has(identity)) return [];
      seen.add(identity);
    } catch (error) {
      const fix = `name it with --config-file; ${HOW_TO_START}`;
      diagnostics.error(askedAt, describeError(error), existsSync(file) ? undefined : fix);
      return [];
    }
    if (file === first && content.trim() === '') diagnostics.warn(askedAt, 'the file is empty', HOW_TO_START);
    const sections = parseIni(content, file, diagnostics).map((section) => ({ ...section, name: properName(section) }));
    const included = sections
      .flatMap(({ name, options }) => (name === 'defaults' ? options : []))
      .filter(({ name }) => name.toLowerCase() === 'include')
      .flatMap((written) =>
        includedFiles(readOption(written, variables, diagnostics), diagnostics).flatMap((other) =>
          read(other, written.place),
        ),
      );
    return [...sections, ...included];
  }

  return read(first, { file: first, line: 0 });
}
