import type { Configuration } from '../config/configuration.js';
import type { Diagnostics } from '../config/diagnostics.js';
import type { FunctionHost } from '../functions/contract.js';
import { createUserCode } from '../functions/user-code.js';
import { compileRules, type RuleSet } from '../rules/compile/rule-set.js';
import { readCatalog } from '../service/catalog.js';
import type { TargetDirectory } from '../service/target.js';
import type { LoadingContext } from './definitions.js';
import { loadTargets } from './targets.js';

/** A configuration that is ready to run. Nothing is connected yet. */
export interface Setup {
  configuration: Configuration;
  targets: TargetDirectory;
  rules: RuleSet;
  /** Ends the user's Python. Call it also for a setup that has errors. */
  close(): Promise<void>;
}

/** What a reload goes back to when `timezone` has been removed. */
const SYSTEM_ZONE = process.env.TZ;

function useTimeZone(zone = SYSTEM_ZONE): void {
  if (zone === undefined) delete process.env.TZ;
  else process.env.TZ = zone;
}

/** Goes on after an error, so that all are found. The result is of use only if `diagnostics` has none. */
export async function loadSetup(
  configuration: Configuration,
  diagnostics: Diagnostics,
  host: FunctionHost & Pick<LoadingContext, 'offline'>,
): Promise<Setup> {
  const userCode = createUserCode(configuration, diagnostics, host);
  try {
    const functions = await userCode.loadFunctions();
    const sources = { catalog: readCatalog(), userCode, diagnostics, offline: host.offline };
    const targets = await loadTargets(configuration, sources);
    const rules = await compileRules(configuration, { targets, functions, diagnostics });
    if (!diagnostics.hasErrors) useTimeZone(configuration.settings.timezone);
    return { configuration, targets, rules, close: () => userCode.close() };
  } catch (error) {
    await userCode.close();
    throw error;
  }
}
