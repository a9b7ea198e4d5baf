import type { Place, Section } from '../config/section.js';
import type { ServiceDefinition } from '../service/contract.js';
import type { UserFunctions } from './contract.js';
import type { SourceFiles } from './source-files.js';

/** How long a function may take, in milliseconds. */
export const CALL_LIMIT_MS = 10_000;
/** The same for importing a file. */
export const LOAD_LIMIT_MS = 60_000;
/** How large the value that a function returns and the fields that it changes may be together. */
export const RESULT_LIMIT_BYTES = 64 * 2 ** 20;

/** A loaded file of the user's, in whatever language. */
export interface UserModule {
  functions: UserFunctions;
  sources: SourceFiles;
  /** The module as the service of a section, or undefined if it defines none. */
  asService(section: Section): ServiceDefinition | undefined;
  /** Frees the module, where its language can. */
  unload?(): void;
}

/** Something that went wrong in the user's code, with its place if that is known. */
export class UserCodeError extends Error {
  constructor(
    readonly problem: string,
    readonly place?: Place | undefined,
    readonly fix?: string | undefined,
  ) {
    super(place ? `${problem} (${place.file}:${place.line})` : problem);
  }
}
