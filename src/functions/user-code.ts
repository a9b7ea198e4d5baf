import { describeError } from '../base/errors.js';
import type { Configuration } from '../config/configuration.js';
import type { Diagnostics } from '../config/diagnostics.js';
import type { Place, Section } from '../config/section.js';
import type { ServiceDefinition } from '../service/contract.js';
import type { FunctionHost, UserFunctions } from './contract.js';
import { findPackage } from './javascript/import.js';
import { ENDINGS, findFile, hasEnding, searchFolders } from './locate.js';
import { FUNCTIONS, ModuleSet } from './module-set.js';
import { applySurvey } from './survey.js';
import { UserCodeError } from './user-module.js';

/** The user's functions and plugins for one reading of the configuration. */
export interface UserCode {
  readonly modules: ModuleSet;
  /** Undefined if none are configured, or after adding an error. */
  loadFunctions(): Promise<UserFunctions | undefined>;
  /**
   * Undefined if there is no such plugin, or after adding an error for a broken one. With `mayBeOtherCode`, a module
   * of that name that is no plugin, such as a provider's own library, is no error.
   */
  loadPlugin(
    module: string,
    section: Section,
    options?: { mayBeOtherCode: boolean },
  ): Promise<ServiceDefinition | undefined>;
  /** Ends Python, unless a later reading has kept it. Calls that are still under way then fail. */
  close(): Promise<void>;
}

/** What has not changed since `previous` stays loaded. */
export function createUserCode(
  configuration: Configuration,
  diagnostics: Diagnostics,
  host: FunctionHost,
  previous?: UserCode,
): UserCode {
  const defaults = configuration.sections.find(({ name }) => name === 'defaults');
  const folders = searchFolders(configuration);
  const modules = new ModuleSet(configuration, host, previous?.modules);

  async function reporting<T>(name: string, place: Place, work: () => Promise<T>): Promise<T | undefined> {
    try {
      return await work();
    } catch (error) {
      const known = error instanceof UserCodeError ? error : new UserCodeError(describeError(error));
      diagnostics.error(known.place ?? place, `cannot load ${name}: ${known.problem}`, known.fix);
      return undefined;
    }
  }

  return {
    modules,

    async loadFunctions() {
      const name = configuration.settings.functions;
      const option = defaults?.options.get('functions');
      if (!name || !option) return undefined;
      return reporting(name, option.place, async () => {
        const module = await modules.load(FUNCTIONS, name, findFile(name, configuration));
        if (module?.functions.survey) applySurvey(module.functions.survey, configuration, diagnostics);
        if (module) return module.functions;
        const endings = hasEnding(name) ? '' : `, with one of the endings ${ENDINGS.join(', ')}`;
        throw new UserCodeError('there is no such file', undefined, `put it in ${folders.join(' or ')}${endings}`);
      });
    },

    loadPlugin: (name, section, options) =>
      reporting(name, section.options.get('module')?.place ?? section.place, async () => {
        const file =
          findFile(name, configuration) ??
          findFile(`services/${name}`, configuration) ??
          (hasEnding(name) ? undefined : await findPackage(name, folders));
        const module = await modules.load(section.name, name, file);
        if (module?.functions.survey) applySurvey(module.functions.survey, configuration, diagnostics);
        const service = module?.asService(section);
        if (service || !module || options?.mayBeOtherCode) return service;
        throw new UserCodeError(
          'it is no plugin',
          undefined,
          'define plugin(srv, item) in it; JavaScript must export it',
        );
      }),

    close: () => modules.close(),
  };
}
