import { useTimeZone } from '../base/time-zone.js';
import type { Configuration } from '../config/configuration.js';
import type { Diagnostics } from '../config/diagnostics.js';
import type { FunctionHost } from '../functions/contract.js';
import { createUserCode, type UserCode } from '../functions/user-code.js';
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
  userCode: UserCode;
  /** True if the functions file was loaded afresh, so that its variables have started over. */
  functionsAreNew: boolean;
  /** Ends the user's code, but for what another setup uses. Call it also for a setup that has errors. */
  close(): Promise<void>;
}

/**
 * Goes on after an error, so that all are found. The result is of use only if `diagnostics` has none. Functions and
 * plugins of `previous` whose files are unchanged stay loaded. Without errors, they see the new configuration at once.
 */
export async function loadSetup(
  configuration: Configuration,
  diagnostics: Diagnostics,
  host: FunctionHost & Pick<LoadingContext, 'offline'>,
  previous?: Setup,
): Promise<Setup> {
  const userCode = createUserCode(configuration, diagnostics, host, previous?.userCode);
  try {
    const functions = await userCode.loadFunctions();
    const sources = { catalog: readCatalog(), userCode, diagnostics, offline: host.offline };
    const targets = await loadTargets(configuration, sources);
    const rules = await compileRules(configuration, { targets, functions, diagnostics });
    if (!diagnostics.hasErrors) {
      await userCode.modules.activate();
      useTimeZone(configuration.settings.timezone);
    }
    const { functionsAreNew } = userCode.modules;
    return { configuration, targets, rules, userCode, functionsAreNew, close: () => userCode.close() };
  } catch (error) {
    await userCode.close();
    throw error;
  }
}
