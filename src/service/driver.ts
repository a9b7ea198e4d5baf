import { errorCode } from '../base/errors.js';
import { Unavailable } from './outcome.js';

/** Waits for the import of an optional dependency, and says how to install it if it is missing. */
export async function optionalDriver<Module>(name: string, importing: Promise<Module>): Promise<Module> {
  try {
    return await importing;
  } catch (cause) {
    if (!errorCode(cause)?.endsWith('MODULE_NOT_FOUND')) throw cause;
    throw new Unavailable(`the package ${name} is not installed; run "npm install ${name}" beside mqttwarn-ts`);
  }
}
