// `mqttwarn check [--strict] [--connect] [--json]`

import { probeBroker, withBroker } from '../../inputs/mqtt/probe.js';
import { describeError } from '../base/errors.js';
import type { Logger } from '../base/logger.js';
import { createMask, type Mask } from '../base/secrets.js';
import type { Settings } from '../config/settings.js';
import { inertHost } from '../functions/contract.js';
import { localRules, ownedRules } from '../group/split.js';
import { escapeControls } from '../log/line-format.js';
import { Unverified } from '../service/outcome.js';
import { ServiceSession } from '../service/session.js';
import type { ConfiguredService, Target } from '../service/target.js';
import type { Setup } from '../setup/setup.js';
import {
  type CommonOptions,
  commandLog,
  diagnosticLines,
  EXIT,
  formatColumns,
  type Loaded,
  loadConfiguration,
  print,
  printJson,
  withSetup,
} from './shared.js';

interface CheckOptions extends CommonOptions {
  strict?: boolean | undefined;
  connect?: boolean | undefined;
}

interface Probe {
  name: string;
  result: 'ok' | 'failed' | 'untested';
  reason?: string;
  /** Where it keeps less than the daemon asks for. They do not change the exit status. */
  limits?: string[];
}

interface Report {
  file: string;
  /** Whether the exit status is 0. */
  ok: boolean;
  errors: number;
  warnings: number;
  rules: number;
  targets: number;
  probes: Probe[];
}

/** `attempt` resolves with the reason if it could test nothing. */
async function probe(name: string, mask: Mask, attempt: () => Promise<string | undefined>): Promise<Probe> {
  try {
    const reason = await attempt();
    return reason ? { name, result: 'untested', reason } : { name, result: 'ok' };
  } catch (error) {
    return { name, result: error instanceof Unverified ? 'untested' : 'failed', reason: mask(describeError(error)) };
  }
}

async function probeTargets(targets: readonly Target[], settings: Settings, log: Logger, mask: Mask): Promise<Probe[]> {
  return withBroker(settings, async (broker) => {
    const sessions = new Map<ConfiguredService, ServiceSession>();
    const probes = await Promise.all(
      targets.map((target) => {
        const session = sessions.get(target.service) ?? new ServiceSession(target.service, { log, broker });
        sessions.set(target.service, session);
        return probe(target.label, mask, async () =>
          (await session.probe(target)) ? undefined : 'it cannot be tested without sending',
        );
      }),
    );
    await Promise.allSettled([...sessions.values()].map((session) => session.close()));
    return probes;
  });
}

async function probeDaemonsBroker(settings: Settings, rules: Setup['rules'], mask: Mask): Promise<Probe> {
  const own = (settings.state_url ? localRules(rules, 'no') : rules).patterns.map(({ subscription }) => subscription);
  const owned = settings.state_url ? ownedRules(rules).patterns.map(({ filter }) => filter) : [];
  let limits: string[] = [];
  const probed = await probe(`broker ${settings.hostname}:${settings.port}`, mask, async () => {
    const { problems, warnings } = await probeBroker(settings, [...new Set(own)], owned);
    limits = warnings.map(mask);
    if (problems.length > 0) throw new Error(problems.join('. '));
    return settings.embedded_broker ? 'it is embedded, and runs only with the daemon' : undefined;
  });
  return limits.length > 0 ? { ...probed, limits } : probed;
}

async function probeState({ state_url, share_group, clientid }: Settings, mask: Mask): Promise<Probe[]> {
  if (!state_url) return [];
  const { RedisServer } = await import('../group/redis.js');
  const server = new RedisServer(state_url, share_group ?? clientid, clientid);
  // A poll that takes no lease writes nothing.
  const poll = (): Promise<undefined> => server.poll({ take: 'never' }).then(() => undefined);
  return [await probe(`state_url ${new URL(state_url).host}`, mask, poll).finally(() => server.close())];
}

async function probeAll({ configuration, targets, rules }: Setup, log: Logger): Promise<Probe[]> {
  const { settings } = configuration;
  const mask = createMask(configuration.secrets);
  const probes = await Promise.all([
    probeDaemonsBroker(settings, rules, mask),
    probeState(settings, mask),
    probeTargets(targets.all, settings, log, mask),
  ]);
  return probes.flat();
}

function count(number: number, noun: string): string {
  return `${number || 'no'} ${noun}${number === 1 ? '' : 's'}`;
}

function printForPeople(loaded: Loaded, { file, errors, warnings, rules, targets, probes }: Report): void {
  for (const line of diagnosticLines(loaded)) print(line);
  const rows = probes.flatMap(({ name, result, reason, limits = [] }) => [
    [result, name, escapeControls(reason ?? '')],
    ...limits.map((limit) => ['warning', name, escapeControls(limit)]),
  ]);
  const limits = rows.length - probes.length;
  if (rows.length > 0) print(formatColumns(rows));
  const [failed = 0, untested = 0] = ['failed', 'untested'].map(
    (kind) => probes.filter(({ result }) => result === kind).length,
  );
  const counts = [
    ...(errors > 0 ? [count(errors, 'error')] : [count(rules, 'rule'), count(targets, 'target')]),
    ...(warnings > 0 ? [count(warnings, 'warning')] : []),
    ...(limits > 0 ? [count(limits, 'broker limit')] : []),
    ...(failed > 0 ? [count(failed, 'failed connection')] : []),
    ...(untested > 0 ? [count(untested, 'untested connection')] : []),
  ];
  print(`${file}: ${counts.join(', ')}${errors + warnings + limits + failed + untested === 0 ? ', all fine' : ''}`);
}

function printForPrograms({ configuration, diagnostics }: Loaded, report: Report): void {
  const mask = createMask(configuration.secrets);
  const listed = diagnostics
    .sorted()
    .map(({ level, place, message, fix }) => ({ level, ...place, message: mask(message), fix: fix && mask(fix) }));
  printJson({ ...report, diagnostics: listed });
}

export async function run(_args: string[], options: CheckOptions): Promise<number> {
  const loaded = loadConfiguration(options);
  const { configuration, diagnostics } = loaded;
  const log = await commandLog(configuration);
  const host = { ...inertHost(log), offline: !options.connect };
  return withSetup(loaded, host, async (setup) => {
    const errors = diagnostics.all.filter(({ level }) => level === 'error').length;
    const warnings = diagnostics.all.length - errors;
    const probes = options.connect && errors === 0 ? await probeAll(setup, log) : [];
    const isMisconfigured = errors > 0 || (options.strict === true && warnings > 0);
    const isUnreachable = probes.some(({ result }) => result === 'failed');
    (options.json ? printForPrograms : printForPeople)(loaded, {
      file: configuration.file,
      ok: !isMisconfigured && !isUnreachable,
      errors,
      warnings,
      rules: configuration.rules.length,
      targets: setup.targets.all.length,
      probes,
    });
    if (isMisconfigured) return EXIT.misconfigured;
    return isUnreachable ? EXIT.failure : EXIT.ok;
  });
}
