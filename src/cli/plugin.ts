// `mqttwarn --plugin NAME --options JSON [--data JSON] [--config JSON]`: one message through one service.

import { existsSync } from 'node:fs';
import { withBroker } from '../../inputs/mqtt/probe.js';
import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { type Configuration, emptyConfiguration, findConfigFile, readConfiguration } from '../config/configuration.js';
import { Diagnostics } from '../config/diagnostics.js';
import { optionOf } from '../config/option.js';
import { SERVICE_PREFIX, type Section } from '../config/section.js';
import { inertHost } from '../functions/contract.js';
import { createUserCode } from '../functions/user-code.js';
import { Data } from '../message/data.js';
import type { Delivery } from '../message/delivery.js';
import { Message } from '../message/message.js';
import { readCatalog } from '../service/catalog.js';
import type { Publication, Publisher } from '../service/contract.js';
import { ServiceSession } from '../service/session.js';
import type { Target } from '../service/target.js';
import { loadTargets } from '../setup/targets.js';
import { parseJson, toJson } from '../text/json.js';
import { toNumber } from '../text/plain.js';
import { str } from '../text/print.js';
import { type Dict, isDict, type Value } from '../text/value.js';
import { type CommonOptions, commandLog, EXIT, fail, type Loaded, printDiagnostics } from './shared.js';

interface PluginOptions extends CommonOptions {
  plugin: string;
  options?: string | undefined;
  data?: string | undefined;
  config?: string | undefined;
}

/** What mqttwarn calls the rule and the target of such a message. */
const NAME = 'mqttwarn';
const PUBLISH_TIMEOUT_MS = 10_000;

/** The file's section of this service, if there is one, under what the command line says. */
function sectionFor(plugin: string, { services }: Configuration, item: Dict, config: Dict): Section {
  const name = SERVICE_PREFIX + plugin;
  const written = services.find((section) => section.name === name);
  const options = new Map(written?.options);
  const place = { file: '--config', line: 0 };
  for (const [key, value] of Object.entries(config)) options.set(key.toLowerCase(), optionOf(key, value, place));
  if (item.target === undefined || item.addrs !== undefined) {
    options.set(
      'targets',
      optionOf('targets', { [str(item.target ?? NAME)]: item.addrs ?? [] }, { file: '--options', line: 0 }),
    );
  }
  return { name, place: written?.place ?? { file: '--plugin', line: 0 }, options };
}

/** A configuration that launches this service and nothing else. The file is optional unless it was named. */
function loadFor({ plugin, configFile }: PluginOptions, item: Dict, config: Dict): Loaded {
  const diagnostics = new Diagnostics();
  const file = findConfigFile(configFile);
  const launch = [plugin];
  const whole =
    configFile || existsSync(file) ? readConfiguration(file, diagnostics, launch) : emptyConfiguration(file, launch);
  const services = [sectionFor(plugin, whole, item, config)];
  return { configuration: { ...whole, services, rules: [], failover: undefined }, diagnostics };
}

function deliveryOf(target: Target, item: Dict, fields: Dict): Delivery {
  const textOf = (value: Value | undefined): string | undefined => {
    if (value === undefined || value === null) return undefined;
    return isDict(value) || Array.isArray(value) ? toJson(value) : str(value);
  };
  const [message, payload] = [textOf(item.message), textOf(item.payload)];
  const time = Date.now();
  return {
    target: target.id,
    rule: NAME,
    time,
    data: new Data(new Message(textOf(item.topic) ?? NAME, payload ?? message ?? '', time), fields),
    body: message ?? payload ?? '',
    formatted: message !== undefined && payload !== undefined,
    title: textOf(item.title),
    image: textOf(item.image),
    priority: toNumber(item.priority),
  };
}

/** Resolves with whether it was delivered. */
async function send(target: Target, delivery: Delivery, log: Logger, broker: Publisher): Promise<boolean> {
  const session = new ServiceSession(target.service, { log, broker });
  try {
    for (const error of (await session.send(target, [delivery])).values()) throw error;
    log.info(`Delivered to ${target.label}`);
    return true;
  } catch (error) {
    log.error(`Cannot deliver to ${target.label}: ${describeError(error)}`);
    return false;
  } finally {
    await session.close().catch(() => undefined);
  }
}

async function sendThrough(plugin: string, loaded: Loaded, item: Dict, fields: Dict): Promise<number> {
  const { configuration, diagnostics } = loaded;
  const log = await commandLog(configuration);
  const published: Publication[] = [];
  const host = { ...inertHost(log), publish: (publication: Publication) => void published.push(publication) };
  const userCode = createUserCode(configuration, diagnostics, host);
  try {
    const directory = await loadTargets(configuration, { catalog: readCatalog(), userCode, diagnostics });
    printDiagnostics(loaded);
    if (diagnostics.hasErrors) return EXIT.misconfigured;
    const targets = directory.find(`${plugin}:${str(item.target ?? NAME)}`);
    if ('problem' in targets) return fail(`${targets.problem} (${targets.fix ?? 'give it as "addrs" in --options'})`);
    return await withBroker(configuration.settings, async (broker) => {
      const results: boolean[] = [];
      for (const target of targets) results.push(await send(target, deliveryOf(target, item, fields), log, broker));
      if (published.length > 0) await broker.publish(published, AbortSignal.timeout(PUBLISH_TIMEOUT_MS));
      return results.includes(false) ? EXIT.failure : EXIT.ok;
    });
  } finally {
    await userCode.close();
  }
}

export async function run(_args: string[], options: PluginOptions): Promise<number> {
  const example = `--options '{"addrs": ["info"], "message": "Hello"}'`;
  if (options.options === undefined) return fail(`--plugin needs the address and the message, as in ${example}`);
  const [item, fields, config] = [options.options, options.data, options.config].map((json) => parseJson(json ?? '{}'));
  if (!isDict(item)) return fail(`--options must be a JSON object, as in ${example}`);
  if (!isDict(fields)) return fail('--data must be a JSON object');
  if (!isDict(config)) return fail('--config must be a JSON object; a file is named with --config-file');
  return sendThrough(options.plugin, loadFor(options, item, config), item, fields);
}
