import { fileURLToPath } from 'node:url';
import { describeError } from '../../base/errors.js';
import { packageFile } from '../../base/package.js';
import type { Place } from '../../config/section.js';
import { UserCodeError } from '../user-module.js';

/** A line of a stack trace, or the one that a syntax error adds. */
const LOCATION =
  /^\s*(?:at (?:async )?(?:.*? \()?)?((?:file:\/\/|[A-Z]:)?[\\/].*?)(?:\?load=[\w-]+)?:(\d+)(?::\d+)?\)?$/;
const OWN_FOLDERS = [packageFile('src', '/'), packageFile('dist', '/')];

/** What the user's code threw, as one line with the innermost place in their files. */
export function toUserCodeError(error: unknown): UserCodeError {
  if (!(error instanceof Error)) return new UserCodeError(String(error));
  const [line = ''] = describeError(error).split('\n');
  const problem = error.name === 'Error' ? line : `${error.name}: ${line}`;
  return new UserCodeError(problem.trim().replace(/^ParseError\b/, 'SyntaxError'), placeOf(error));
}

function placeOf({ stack = '' }: Error): Place | undefined {
  for (const frame of stack.split('\n')) {
    const [, location, line] = LOCATION.exec(frame) ?? [];
    if (!location || location.includes('node_modules')) continue;
    const file = location.startsWith('file:') ? fileURLToPath(location) : location;
    if (!OWN_FOLDERS.some((folder) => file.startsWith(folder))) return { file, line: Number(line) };
  }
  return undefined;
}
