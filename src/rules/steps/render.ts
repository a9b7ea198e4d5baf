import { type Awaitable, andThen } from '../../base/async.js';
import { describeError } from '../../base/errors.js';
import type { Data } from '../../message/data.js';
import { type Delivery, SEVERITIES, type Severity } from '../../message/delivery.js';
import { RETURNED } from '../../service/job.js';
import type { Target } from '../../service/target.js';
import { decodeText } from '../../text/encoding.js';
import { MissingField, UnescapableText } from '../../text/errors.js';
import type { Markup } from '../../text/format.js';
import { toJson } from '../../text/json.js';
import { type ObjectOwner, renderWith } from '../../text/owner.js';
import { toNumber } from '../../text/plain.js';
import { str } from '../../text/print.js';
import { lengthOf } from '../../text/sequences.js';
import { type Dict, Foreign, isDict, own, unwrap, type Value } from '../../text/value.js';
import { type Draft, ownerFor } from '../compile/draft.js';
import type { Text, Texts, Wording } from '../compile/texts.js';
import type { Run } from '../run.js';
import { Drop, type RuleItem, type Step } from '../step.js';
import { callStep } from './call.js';

const NO_TARGET = new Drop('targets', 'the rule has no target for it');
const EMPTY = new Drop('empty', 'the message is empty');

/** What rendering needs of a run. */
type Rendering = Pick<Run, 'time' | 'warn'>;
type Body = Pick<Delivery, 'body' | 'formatted' | 'unfilled' | 'refusal'>;

/** Calls each function that the texts name, once for a message and only if one of its targets needs it. */
export function textFunctionSteps(draft: Draft, wording: Wording): Step[] {
  return wording.functions.map((name) =>
    callStep(draft, {
      slot: 'text',
      name,
      wanted: ({ kind, targets }) => targets.some((target) => wording.of(target, kind).functions.includes(name)),
      use(value, item) {
        if (value !== undefined) item.results = (item.results ?? new Map()).set(name, value);
        return undefined;
      },
    }),
  );
}

/** Makes a delivery for each of an item's targets. */
export function renderStep(draft: Draft, wording: Wording): Step {
  const { section, options } = draft;
  // The fields of an item of `each` are added too, and are data.
  const hasFunctionFields =
    ['datamap', 'alldata'].some((key) => section.options.has(key)) && !section.options.has('each');

  function render(texts: Texts, target: Target, item: RuleItem, run: Rendering): Delivery | Drop {
    // A notice has no fields, and the end of an alert must be told even if its text cannot be filled.
    const isExempt = item.kind === 'notice' || (item.kind === 'resolved' && options.missing === 'skip');
    const filling = { item, run, missing: isExempt ? 'raw' : options.missing };
    const content = bodyOf(texts.body, target.markup, filling, hasFunctionFields);
    if (content instanceof Drop) return content;
    if (content.body.length === 0) return EMPTY;
    return {
      target: target.id,
      rule: section.name,
      time: run.time,
      data: item.data,
      body: content.body,
      formatted: content.formatted,
      unfilled: content.unfilled,
      refusal: content.refusal,
      title: detail(texts.title, str, filling),
      image: detail(texts.image, str, filling),
      priority: detail(texts.priority, toPriority, filling),
      severity: item.kind === 'resolved' ? 'success' : detail(texts.severity, toSeverity, filling),
      maxAge: options.max_age,
      // Later steps copy it, which is many times slower if they add a property.
      alerts: undefined,
      resolves: undefined,
      fallback: undefined,
    };
  }

  function renderAll(item: RuleItem, run: Rendering): Drop | undefined {
    let drop = NO_TARGET;
    let last: { texts: Texts; markup: Markup | undefined; result: Delivery | Drop } | undefined;
    for (const target of item.targets) {
      const texts = wording.of(target, item.kind);
      const { markup } = target;
      if (last?.texts !== texts || last.markup !== markup)
        last = { texts, markup, result: render(texts, target, item, run) };
      const result = last.result instanceof Drop ? last.result : deliveryFor(last.result, target, texts, item);
      if (result instanceof Drop) drop = result;
      else item.deliveries.push(result);
    }
    return item.deliveries.length > 0 ? undefined : drop;
  }

  const owner = ownerFor(draft);
  return { apply: owner ? askingOwner(owner, renderAll) : renderAll };
}

/** Lets a rendering wait for Python's answers about objects. Once one has waited, the rule's items take turns. */
function askingOwner(
  owner: ObjectOwner,
  renderAll: (item: RuleItem, run: Rendering) => Drop | undefined,
): Step['apply'] {
  function apply(item: RuleItem, run: Run): Awaitable<Drop | undefined> {
    const before = item.deliveries.length;
    const rendered = renderWith(owner, () => {
      const warnings: string[] = [];
      item.deliveries.length = before;
      return { warnings, drop: renderAll(item, { time: run.time, warn: (_, problem) => warnings.push(problem) }) };
    });
    return andThen(rendered, ({ warnings, drop }) => {
      for (const problem of warnings) run.warn(item.data.message, problem);
      return drop;
    });
  }

  let latest: Promise<unknown> | undefined;
  return (item, run) => {
    const verdict = latest ? latest.then(() => apply(item, run)) : apply(item, run);
    if (verdict instanceof Promise) latest = verdict.catch(() => {});
    return verdict;
  };
}

interface Filling {
  item: RuleItem;
  run: Rendering;
  missing: Draft['options']['missing'];
}

function isAdded({ added, levelNames }: Data, name: string): boolean {
  return added !== undefined && Object.hasOwn(added, name) && !levelNames.includes(name);
}

/** The result of a text's function, if it is a list, a dictionary or an object. */
function returnedBy(text: Text | undefined, { results }: RuleItem): Value | undefined {
  const value = text?.call === undefined ? undefined : results?.get(text.call);
  return isDict(value) || Array.isArray(value) || value instanceof Foreign ? value : undefined;
}

/** The delivery for one target. A plugin gets what the functions returned, each beside the text that it became. */
function deliveryFor(delivery: Delivery, target: Target, texts: Texts, item: RuleItem): Delivery | Drop {
  const addressed = delivery.target === target.id ? delivery : { ...delivery, target: target.id };
  if (target.service.definition.needs !== 'returned value') return addressed;
  const returned: Dict = {};
  const message = returnedBy(texts.body.at(-1), item);
  if (message !== undefined && toBody(message) === delivery.body) {
    if (lengthOf(message) === 0) return EMPTY;
    returned.message = [message, delivery.body];
  }
  for (const name of ['title', 'image'] as const) {
    const value = returnedBy(texts[name], item);
    if (value !== undefined) returned[name] = [value, str(value)];
  }
  return Object.keys(returned).length > 0
    ? { ...addressed, data: delivery.data.with({ [RETURNED]: returned }) }
    : addressed;
}

/** The first text that can be filled, or else the payload. */
function bodyOf(
  texts: readonly Text[],
  markup: Markup | undefined,
  { item, run, missing }: Filling,
  hasFunctionFields: boolean,
): Body | Drop {
  const isComputed = hasFunctionFields ? (name: string): boolean => isAdded(item.data, name) : undefined;
  let failed = false;
  for (const text of texts) {
    try {
      const value = text.render(item, { markup, isComputed, missing: missing === 'blank' ? missing : undefined });
      if (value === null) return new Drop('empty', `${text.call}() returned nothing`);
      if (value !== undefined) return { body: toBody(value), formatted: true };
    } catch (error) {
      if (error instanceof UnescapableText) return refused(item, error);
      if (error instanceof MissingField && missing === 'skip') return new Drop('missing', error.message);
      if (item.kind !== 'notice') run.warn(item.data.message, `${text.name} cannot be filled: ${describeError(error)}`);
    }
    failed = true;
  }
  const body = unformatted(item);
  if (!failed || !markup) return { body, formatted: false, unfilled: failed || undefined };
  // The user meant to send markup of their own, not to let the publisher write some.
  try {
    return { body: markup('')(typeof body === 'string' ? body : decodeText(body)), formatted: false, unfilled: true };
  } catch (error) {
    return refused(item, error);
  }
}

function unformatted({ data }: RuleItem): string | Buffer {
  const element = data.added && own(data.added, '_item');
  return element === undefined ? data.body : toBody(element);
}

function refused(item: RuleItem, error: unknown): Body {
  return { body: unformatted(item), formatted: false, refusal: describeError(error) };
}

function toBody(value: Value): string | Buffer {
  if (value instanceof Uint8Array) return Buffer.from(value);
  const plain = unwrap(value);
  return isDict(plain) || Array.isArray(plain) ? toJson(plain) : str(value);
}

/** A title or the like. One that cannot be filled is left at its default. */
function detail<T>(
  text: Text | undefined,
  convert: (value: Value) => T,
  { item, run, missing }: Filling,
): T | undefined {
  try {
    const value = text?.render(item, { missing: missing === 'blank' ? missing : undefined });
    return value === undefined || value === null ? undefined : convert(value);
  } catch (error) {
    if (item.kind !== 'notice') run.warn(item.data.message, `${text?.name} is left out: ${describeError(error)}`);
    return undefined;
  }
}

function toPriority(value: Value): number {
  const number = typeof value === 'boolean' ? Number(value) : toNumber(value);
  if (number === undefined || !Number.isFinite(number)) throw new Error(`"${str(value)}" is no number`);
  return Math.trunc(number);
}

function toSeverity(value: Value): Severity {
  const word = str(value).trim().toLowerCase();
  const severity = SEVERITIES.find((known) => known === word);
  if (!severity) throw new Error(`"${str(value)}" is none of ${SEVERITIES.join(', ')}`);
  return severity;
}
