import { describeError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import type { Configuration } from '../../config/configuration.js';
import type { Diagnostics } from '../../config/diagnostics.js';
import { isUnset, type Option, type Place, type Section } from '../../config/section.js';
import type { UserFunctions } from '../../functions/contract.js';
import type { TargetDirectory } from '../../service/target.js';
import { TextSyntaxError } from '../../text/errors.js';
import type { Format } from '../../text/format.js';
import type { ObjectOwner } from '../../text/owner.js';
import type { RuleOptions } from './options.js';

const CALL = /^([\p{L}\p{N}_$]+)\(\)\s*(?:[;#].*)?$/u;
const EXCERPT_LENGTH = 30;

/** What rules are compiled against. */
export interface CompileContext {
  configuration: Configuration;
  targets: TargetDirectory;
  functions: UserFunctions | undefined;
  diagnostics: Diagnostics;
  /** By their source. Large configurations repeat a few formats, and one copy of each stays in the CPU's cache. */
  formats: Map<string, Format>;
}

/** A section that is being compiled. */
export interface Draft extends CompileContext {
  section: Section;
  options: RuleOptions;
}

/** Points at the line of the mistake, and quotes what comes before it. */
export function syntaxProblem(option: Option, source: string, error: unknown): { place: Place; message: string } {
  const problem = `${option.name}: ${describeError(error)}`;
  if (!(error instanceof TextSyntaxError)) return { place: option.place, message: problem };
  const lines = source.slice(0, error.offset).split('\n');
  const before = (lines.at(-1) ?? '').slice(-EXCERPT_LENGTH);
  const after = source.slice(error.offset, error.offset + EXCERPT_LENGTH).split('\n', 1)[0];
  const place = { ...option.place, line: option.place.line + lines.length - 1 };
  return { place, message: `${problem}, here: ${before}▶${after}` };
}

/** `name` for an option that is written `name()`. */
export function calledName({ text }: Option): string | undefined {
  return CALL.exec(text)?.[1];
}

/** Warns if the functions file lacks it. */
export function hasFunction(
  { configuration, functions, diagnostics }: CompileContext,
  name: string,
  place: Place,
): boolean {
  if (functions?.names.includes(name)) return true;
  const file = configuration.settings.functions;
  const problem = `there is no function ${name}`;
  if (functions) {
    const inFile = file?.endsWith('.py') ? `define it in ${file}` : 'export it from the functions file';
    diagnostics.warn(place, problem, didYouMean(name, functions.names) ?? inFile);
  } else if (!file) diagnostics.warn(place, problem, 'name its file with functions = … in [defaults]');
  // A file that did not load has been reported.
  return false;
}

/** The function of an option that can be nothing else, if it exists. */
export function functionOf(draft: Draft, key: string): string | undefined {
  const option = draft.section.options.get(key);
  if (!option || isUnset(option)) return undefined;
  const name = calledName(option);
  if (name !== undefined) return hasFunction(draft, name, option.place) ? name : undefined;
  const isBareName = /^\w+$/.test(option.text);
  const fix = isBareName ? `write ${option.text}()` : key === 'filter' ? 'a condition goes in when = …' : undefined;
  draft.diagnostics.warn(option.place, `${option.name} must name a function, as in name()`, fix);
  return undefined;
}

/** Who answers for the objects in a rule's data. Only a rule that calls a function can have any. */
export function ownerFor({ functions, section }: Draft): ObjectOwner | undefined {
  const owner = functions?.owner;
  return owner && [...section.options.values()].some((option) => calledName(option) !== undefined) ? owner : undefined;
}
