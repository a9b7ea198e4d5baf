// Writes a plan as mqttwarn.ini, and loads that as the daemon does.
import fs from 'node:fs';
import { readConfiguration } from '../../src/config/configuration.js';
import { Diagnostics, formatDiagnostic } from '../../src/config/diagnostics.js';
import type { UserFunctions } from '../../src/functions/contract.js';
import { compileRules } from '../../src/rules/compile/rule-set.js';
import { loadTargets } from '../../src/setup/targets.js';
import type { Plan, RulePlan } from './plan.js';
import type { Targets } from './targets.js';
import type { World } from './world.js';

const seconds = (amount: number | undefined) => amount && `${amount}s`;

function section(name: string, options: Record<string, unknown>) {
  const lines = Object.entries(options).flatMap(([key, value]) => (value ? `${key} = ${value}\n` : []));
  return `[${name}]\n${lines.join('')}\n`;
}

const OTHER = "last('s/{sensor}/y')";

function memoryOptions({ hasTime, period }: RulePlan, text: string) {
  const span = hasTime ? seconds(period) : '30d';
  return {
    merge: 'True',
    'set.before': 'previous(seq)',
    'set.other': `${OTHER}.seq`,
    'set.total': `sum_over(seq, '${span}')`,
    'set.count': `count_over(seq, '${span}')`,
    format: `${text} {before} {v} {other} {total} {count}`,
  };
}

function windowOptions({ name, period }: RulePlan) {
  return {
    window: seconds(period),
    'aggregate.seq': 'max(seq)',
    'aggregate.seqs': 'sum(seq)',
    'aggregate.total': 'sum(v)',
    format: `${name} message {place} {seq} 0 {_count} {seqs} {total} {_time:%H:%M:%S}`,
  };
}

function optionsOfKind(rule: RulePlan, text: (kind: string) => string) {
  const { kind, period } = rule;
  if (kind === 'timeout') return { timeout: period, notify_only_on_timeout: 'True', format: `${rule.name} notice - 0` };
  if (kind === 'changed') return { changed: 'v', deadband: rule.deadband };
  if (kind === 'throttle') return { throttle: seconds(period), format: `${text('message')} {_suppressed}` };
  if (kind === 'plain') return {};
  if (kind === 'memory') return memoryOptions(rule, text('message'));
  if (kind === 'window') return windowOptions(rule);
  const alert = {
    format: text('firing'),
    resolved: text('resolved'),
    repeat: seconds(rule.repeat),
    severity: 'failure',
  };
  if (kind === 'silence') return { ...alert, silent_for: seconds(period) };
  const level = rule.addsOther ? `v + ${OTHER}.v` : 'v';
  return {
    ...alert,
    when: `${level} > 0`,
    for: seconds(rule.for),
    until: rule.until && `${level} < 0`,
    changed: rule.changed && `${level} > 0`,
    throttle: seconds(rule.throttle),
    except_during: rule.hasHours && '12:01-12:02',
  };
}

function ruleSection(rule: RulePlan, edition: number) {
  const { name, kind, each, calls } = rule;
  const text = (what: string) => `${name} ${what} {place} {seq} ${each ? '{index}' : '0'}`;
  return section(name, {
    topic: rule.topic,
    filter: rule.filter && 'suppress()',
    ...Object.fromEntries(calls.map((option) => [option, option === 'targets' ? undefined : `${option}()`])),
    decode: rule.decodes && 'from_json(payload)',
    time: rule.hasTime && 'at',
    each: each && 'items',
    'set.place': each ? 'sensor + part' : 'sensor',
    key: !['plain', 'timeout'].includes(kind) && 'place',
    when: rule.when && 'v > 0',
    stop: rule.stop && 'True',
    during: '0-24',
    format: text('message'),
    missing: 'blank',
    priority: '1',
    digest: seconds(rule.digest),
    max_age: seconds(rule.maxAge),
    strategy: rule.strategies[edition % 2],
    targets: calls.includes('targets') ? `${name}Targets()` : rule.targets.map((target) => `${target}:it`).join(', '),
    ...optionsOfKind(rule, text),
  });
}

export function iniOf(plan: Plan, edition: number) {
  const isGroup = plan.instances.length > 1;
  const defaults = section('defaults', {
    qos: plan.qos,
    max_queue: plan.maxQueue,
    when_full: plan.maxQueue && plan.dropsOldest && 'drop_oldest',
    share_group: isGroup && 'g',
    state_url: isGroup && 'redis://redis',
  });
  const services = plan.services.map(({ name, batches, latency, rateLimit }) =>
    section(`config:${name}`, {
      module: 'simulated',
      batches: batches ? 'True' : 'False',
      latency,
      rate_limit: rateLimit,
      timeout: `${2 + edition}s`,
      targets: `{'it': ['${name}']}`,
    }),
  );
  const failover = section('failover', { events: 'all', format: 'failover event {topic} 0', targets: 't3:it' });
  const cron = section('cron', { tick: '5; now=true' });
  return [defaults, ...services, ...plan.rules.map((rule) => ruleSection(rule, edition)), failover, cron].join('');
}

/** Functions that take up to a third of a second, and mostly far less. */
function functionsOf(plan: Plan, world: World, onTask: () => void): UserFunctions {
  const results = {
    suppress: (data) => data.get('seq') % 7 === 0,
    datamap: () => ({ mapped: true }),
    alldata: () => ({ picture: 'x'.repeat(3000) }),
    title: () => 'title',
    tick: () => null,
    ...Object.fromEntries(plan.rules.map(({ name, targets }) => [`${name}Targets`, () => targets])),
  };
  return {
    names: Object.keys(results),
    call(_slot, name, data) {
      const result = { value: results[name](data) };
      const delay = world.random.pick(0, 0.1, 3, 300);
      return delay === 0 ? result : world.sleep(delay * world.random.next()).then(() => result);
    },
    runTask: async () => onTask(),
  };
}

export async function loadEdition(file: string, plan: Plan, edition: number, world: World, targets: Targets) {
  fs.writeFileSync(file, iniOf(plan, edition));
  const diagnostics = new Diagnostics();
  const configuration = readConfiguration(file, diagnostics);
  const catalog = new Map([['simulated', { name: 'simulated', kind: 'simulated', load: async () => targets.service }]]);
  const userCode = { loadPlugin: async () => undefined };
  const directory = await loadTargets(configuration, { catalog, userCode, diagnostics } as never);
  const functions = functionsOf(plan, world, () => world.note('task'));
  const rules = await compileRules(configuration, { targets: directory, diagnostics, functions });
  if (diagnostics.hasErrors) throw new Error(diagnostics.sorted().map(formatDiagnostic).join('\n'));
  return { settings: configuration.settings, rules, targets: directory.all, functionsAreNew: false };
}
