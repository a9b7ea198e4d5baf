// Puts the steps of one section in order. A new option is a file in steps/, a name in options.ts, and a line here
// or in select.ts.
import type { Section } from '../../config/section.js';
import { type Pipeline, steps } from '../step.js';
import { alertStep } from '../steps/alert.js';
import { changedStep } from '../steps/changed.js';
import { digestStep } from '../steps/digest.js';
import { Hours, hoursStep } from '../steps/hours.js';
import { resolvedStep, routesStep, targetsStep } from '../steps/notified.js';
import { renderStep, textFunctionSteps } from '../steps/render.js';
import { compileRoute, type Routing } from '../steps/route.js';
import { silenceStep } from '../steps/silence.js';
import { limitedRenderStep } from '../steps/size.js';
import { chainStep, roundRobinStep } from '../steps/strategy.js';
import { throttleStep } from '../steps/throttle.js';
import { onlyOnTimeoutStep, timeoutStep } from '../steps/timeout.js';
import { loadDecoders } from './decoders.js';
import type { CompileContext, Draft } from './draft.js';
import { ALERT_OPTIONS, hasOption, type RuleOptions, readRuleOptions } from './options.js';
import type { Pattern } from './pattern.js';
import { compileSelection } from './select.js';
import { compileWording } from './texts.js';

export interface Rule {
  section: Section;
  options: RuleOptions;
  /** `[failover]` has none. */
  pattern: Pattern | undefined;
  route: Routing;
  main: Pipeline;
  /** For `timeout`, which counts every message on the topic, whatever the main pipeline makes of it. */
  watchdog: Pipeline | undefined;
  /** For `last()` and `age()`: the topics that they ask for, and what takes the messages on those. */
  listener: { filters: string[]; pipeline: Pipeline } | undefined;
}

function warnOfIdleOptions({ section, options, diagnostics }: Draft, keepsKeys: boolean): void {
  const warn = (key: string, message: string, fix: string): void => {
    const option = section.options.get(key);
    if (option && !option.isInherited) diagnostics.warn(option.place, message, fix);
  };
  if (!keepsKeys)
    warn('key', 'key has no effect', 'it is for alerts, silent_for, changed, throttle and all that remembers');
  else if (!section.options.has('key')) {
    warn('each', 'all items of a message share one state', 'tell them apart with key = …');
  }
  if (options.notify_only_on_timeout && !options.timeout) {
    warn('notify_only_on_timeout', 'notify_only_on_timeout has no effect', 'add timeout = …');
  }
}

export async function compileRule(
  section: Section,
  pattern: Pattern | undefined,
  context: CompileContext,
): Promise<Rule> {
  const rule = section.name;
  const options = readRuleOptions(section, section === context.configuration.failover, context.diagnostics);
  const draft: Draft = { ...context, section, options };
  const { silent_for, digest, strategy, timeout } = options;
  const isAlert = silent_for === undefined && ALERT_OPTIONS.some((name) => hasOption(section, name));
  await loadDecoders(section);
  const hours = new Hours(draft);
  const route = compileRoute(draft);
  const wording = await compileWording(draft, route.candidates);

  const selection = await compileSelection(draft, pattern, route.candidates, isAlert);
  const { select, when, until, admits, listening } = selection;
  const alert =
    silent_for === undefined
      ? isAlert && when && alertStep({ draft, pattern, hours }, when, until)
      : silenceStep({ draft, pattern, hours }, silent_for, admits);
  const [changed, throttle] = [selection.changed && changedStep(draft, selection.changed), throttleStep(draft)];
  const rotate = strategy === 'round_robin' && roundRobinStep(rule);
  const hasItems = section.options.has('each') || section.options.has('decode');
  const render = steps(
    alert ? targetsStep(draft, route.step) : route.step,
    textFunctionSteps(draft, wording),
    hasItems ? limitedRenderStep(renderStep(draft, wording)) : renderStep(draft, wording),
    digest === undefined && rotate,
  );
  // Turns are taken by whole digests, not by their lines.
  const send = steps(
    digest !== undefined && steps(digestStep(rule, digest), rotate),
    (alert || strategy === 'fallback') && chainStep(strategy === 'fallback'),
  );
  const gate = hoursStep(hours);
  const act = steps(
    selection.key,
    alert,
    changed,
    alert && resolvedStep(draft, alert.alerts),
    gate,
    throttle,
    render,
    alert && routesStep(draft, alert.alerts),
    send,
  );
  warnOfIdleOptions(draft, selection.keepsKeys || steps(alert, changed, throttle).length > 0);

  const isWide = route.candidates === context.targets.all;
  const reach = isWide ? undefined : [`[${rule}]`, ...route.candidates.map(({ id }) => id)];
  const main: Pipeline = { rule, select, act, reach, stops: options.stop ?? false };
  const listener = listening && {
    filters: listening.filters,
    pipeline: {
      rule,
      select: listening.select,
      act: isAlert && !(timeout && options.notify_only_on_timeout) ? act : [],
      reach,
      auxiliary: true,
      isListener: true,
    },
  };
  const compiled = { section, options, pattern, route, main, listener, watchdog: undefined };
  if (!timeout || !pattern) return compiled;

  const notify = steps(timeoutStep(draft, pattern, timeout), selection.enrich, gate, render, send);
  return {
    ...compiled,
    main: options.notify_only_on_timeout ? { ...main, act: [onlyOnTimeoutStep] } : main,
    watchdog: { rule, select: [], act: notify, reach, auxiliary: true },
  };
}
