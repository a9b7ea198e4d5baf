import { onTestFinished } from 'vitest';
import type { FunctionHost, Slot, UserFunctions } from '../../src/functions/contract.js';
import { createUserCode } from '../../src/functions/user-code.js';
import { Data } from '../../src/message/data.js';
import { Message } from '../../src/message/message.js';
import type { Dict } from '../../src/text/value.js';
import { configure } from './configuration.js';
import { recordingLogger } from './logger.js';
import { openService } from './service.js';

type Files = Record<string, string | Uint8Array>;

export function dataOf(payload: string | Buffer = 'hello', added?: Dict) {
  return new Data(new Message('home/hall', payload, 1_700_000_000_000, { qos: 1 }), added);
}

/** User code beside a configuration, with a host that writes down what `srv` is asked to do. */
export function userCodeOf(ini: string, files: Files) {
  const configured = configure(ini, { files });
  const log = recordingLogger();
  const actions: unknown[][] = [];
  const host: FunctionHost = {
    log,
    publish: ({ topic, payload, qos, retain }) => void actions.push([topic, String(payload), qos, retain]),
    sendToTargets: (section, topic, payload) => void actions.push([section, topic, String(payload)]),
  };
  /** As a start or a reload does. */
  const create = () => {
    const userCode = createUserCode(configured.configuration, configured.diagnostics, host);
    onTestFinished(() => userCode.close());
    return userCode;
  };
  return { ...configured, create, userCode: create(), host, log, actions };
}

export function callerOf(functions: UserFunctions) {
  return async (name: string, data = dataOf(), slot: Slot = 'text') =>
    (await functions.call(slot, name, data, 'rule')).value;
}

/** Loads the first of the files as the functions. `ini` goes on from within `[defaults]`. */
export async function functionsOf(files: Files, ini = '') {
  const code = userCodeOf(`[defaults]\nfunctions = ${Object.keys(files)[0]}\n${ini}`, files);
  const functions = await code.userCode.loadFunctions();
  if (!functions) throw new Error(code.messages().join('\n'));
  return { ...code, functions, call: callerOf(functions) };
}

/** Opens the plugin of the configuration's first service section. */
export async function openPlugin(
  code: ReturnType<typeof userCodeOf>,
  module: string,
  config: Parameters<typeof openService>[1] = {},
) {
  const definition = await code.userCode.loadPlugin(module, code.configuration.services[0]);
  if (!definition) throw new Error(`no plugin ${module}: ${code.messages().join('\n')}`);
  return openService(definition, config);
}
