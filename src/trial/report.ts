// Traces as plain data, for JSON and for pages.
import type { Mask } from '../base/secrets.js';
import { counted } from '../base/units.js';
import { choicesOf } from '../delivery/fallback.js';
import type { Delivery, Severity } from '../message/delivery.js';
import type { ItemKind } from '../rules/step.js';
import type { Recalled, Trace } from '../rules/trace.js';
import type { TargetDirectory } from '../service/target.js';
import { repr } from '../text/print.js';

export interface DeliveryReport {
  /** Its label, which shows no secret. */
  target: string;
  kind: ItemKind;
  title: string;
  message: string;
  priority: number;
  severity: Severity;
  image?: string | undefined;
  /** Why it would become a dead letter at once. */
  refusal?: string | undefined;
  /** True if it is sent only when the one before it fails. */
  isFallback: boolean;
}

/** What a call such as `last()` gave. */
export interface RecalledReport {
  source: string;
  /** As an expression would write it, or null for unknown. */
  value: string | null;
}

export interface TraceReport extends Omit<Trace, 'payload' | 'sent' | 'recalled'> {
  payload: string;
  recalled: RecalledReport[];
  deliveries: DeliveryReport[];
}

export function describeBytes(bytes: string | Buffer): string {
  return typeof bytes === 'string' ? bytes : `(${counted(bytes.length, 'byte')}, not UTF-8)`;
}

export function describeDelivery(delivery: Delivery, kind: ItemKind, targets: TargetDirectory): DeliveryReport {
  return {
    target: targets.all.find(({ id }) => id === delivery.target)?.label ?? delivery.target,
    kind,
    title: delivery.title ?? `mqttwarn: ${delivery.data.message.topic}`,
    message: describeBytes(delivery.body),
    priority: delivery.priority ?? 0,
    severity: delivery.severity ?? 'info',
    image: delivery.image,
    refusal: delivery.refusal,
    isFallback: false,
  };
}

export function describeRecalled({ source, value }: Recalled): RecalledReport {
  return { source, value: value === undefined ? null : repr(value) };
}

/** Payloads and texts are as they are, so pass the result through `maskTexts` before showing it. */
export function describeTrace({ payload, sent, recalled, ...rest }: Trace, targets: TargetDirectory): TraceReport {
  const deliveries = sent.flatMap(({ kind, deliveries: queued }) =>
    queued.flatMap((first) =>
      (first.resolves ? [first] : choicesOf(first)).map((each) => ({
        ...describeDelivery(each, kind, targets),
        isFallback: each !== first,
      })),
    ),
  );
  return { ...rest, payload: describeBytes(payload), recalled: recalled.map(describeRecalled), deliveries };
}

/** A copy of a report with the secrets in its texts masked. */
export function maskTexts<Report>(report: Report, mask: Mask): Report {
  return JSON.parse(JSON.stringify(report, (_, value: unknown) => (typeof value === 'string' ? mask(value) : value)));
}
