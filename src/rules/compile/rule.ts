// Puts the steps of one section in order. A new option is a file in steps/, a name in options.ts and a line here.
import type { Section } from '../../config/section.js';
import type { Pipeline, Step } from '../step.js';
import { alertStep } from '../steps/alert.js';
import { changedStep } from '../steps/changed.js';
import { decodeSteps, levelsStep } from '../steps/decode.js';
import { digestStep } from '../steps/digest.js';
import { documentSteps } from '../steps/document.js';
import { eachStep } from '../steps/each.js';
import { filterStep } from '../steps/filter.js';
import { Hours, hoursStep } from '../steps/hours.js';
import { keyStep } from '../steps/key.js';
import { resolvedStep, routesStep, targetsStep } from '../steps/notified.js';
import { renderStep, textFunctionSteps } from '../steps/render.js';
import { compileRoute, type Routing } from '../steps/route.js';
import { setSteps } from '../steps/set.js';
import { silenceStep } from '../steps/silence.js';
import { limitedRenderStep } from '../steps/size.js';
import { chainStep, roundRobinStep } from '../steps/strategy.js';
import { throttleStep } from '../steps/throttle.js';
import { onlyOnTimeoutStep, timeoutStep } from '../steps/timeout.js';
import { brokenJsonStep } from '../steps/undecodable.js';
import { admitter, stopStep, whenStep } from '../steps/when.js';
import { loadDecoders } from './decoders.js';
import type { CompileContext, Draft } from './draft.js';
import { expressionOf } from './expressions.js';
import { ALERT_OPTIONS, hasOption, type RuleOptions, readRuleOptions } from './options.js';
import type { Pattern } from './pattern.js';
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
}

/** Leaves out the steps of the options that a rule does not use. */
function steps(...all: (Step | Step[] | undefined | false)[]): Step[] {
  return all.flatMap((step) => step || []);
}

function warnOfIdleOptions({ section, options, diagnostics }: Draft, keepsKeys: boolean): void {
  const warn = (key: string, message: string, fix: string): void => {
    const option = section.options.get(key);
    if (option && !option.isInherited) diagnostics.warn(option.place, message, fix);
  };
  if (!keepsKeys) warn('key', 'key has no effect', 'it is for alerts, silent_for, changed and throttle');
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

  const decode = decodeSteps(draft);
  const [levels, each, set] = [levelsStep(pattern), eachStep(draft), setSteps(draft)];
  const when = expressionOf(draft, 'when');
  const select = steps(
    filterStep(draft),
    await documentSteps(draft, pattern),
    brokenJsonStep(draft, route.candidates),
    decode,
    levels,
    each,
    set,
    when && whenStep(when, isAlert),
    options.stop && stopStep,
  );

  const admits =
    when &&
    admitter(
      steps(levels, set),
      when,
      decode.some(({ callsFunction }) => callsFunction),
    );
  const alert =
    silent_for === undefined
      ? isAlert && when && alertStep({ draft, pattern, hours }, when)
      : silenceStep({ draft, pattern, hours }, silent_for, admits);
  const [changed, throttle] = [changedStep(draft), throttleStep(draft)];
  const rotate = strategy === 'round_robin' && roundRobinStep(rule);
  const render = steps(
    alert ? targetsStep(draft, route.step) : route.step,
    textFunctionSteps(draft, wording),
    each ? limitedRenderStep(renderStep(draft, wording)) : renderStep(draft, wording),
    digest === undefined && rotate,
  );
  // Turns are taken by whole digests, not by their lines.
  const send = steps(
    digest !== undefined && steps(digestStep(rule, digest), rotate),
    (alert || strategy === 'fallback') && chainStep(strategy === 'fallback'),
  );
  const gate = hoursStep(hours);
  const act = steps(
    keyStep(draft),
    alert,
    changed,
    alert && resolvedStep(draft, alert.alerts),
    gate,
    throttle,
    render,
    alert && routesStep(draft, alert.alerts),
    send,
  );
  warnOfIdleOptions(draft, steps(alert, changed, throttle).length > 0);

  const isWide = route.candidates === context.targets.all;
  const reach = isWide ? undefined : [`[${rule}]`, ...route.candidates.map(({ id }) => id)];
  const main: Pipeline = { rule, select, act, reach, stops: options.stop ?? false };
  if (!timeout || !pattern) return { section, options, pattern, route, main, watchdog: undefined };

  const notify = steps(timeoutStep(draft, pattern, timeout), decode, set, gate, render, send);
  return {
    section,
    options,
    pattern,
    route,
    main: options.notify_only_on_timeout ? { ...main, act: [onlyOnTimeoutStep] } : main,
    watchdog: { rule, select: [], act: notify, reach, auxiliary: true },
  };
}
