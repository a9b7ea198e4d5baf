import { onTestFinished } from 'vitest';
import { describeError } from '../../src/base/errors.js';
import { Data } from '../../src/message/data.js';
import type { Delivery } from '../../src/message/delivery.js';
import { Message } from '../../src/message/message.js';
import type { Page, Publisher, ServiceDefinition } from '../../src/service/contract.js';
import { classify, Unavailable } from '../../src/service/outcome.js';
import { policySchema } from '../../src/service/policy.js';
import { ServiceSession } from '../../src/service/session.js';
import type { Target } from '../../src/service/target.js';
import { compileFormat } from '../../src/text/format.js';
import type { Dict } from '../../src/text/value.js';
import { recordingLogger } from './logger.js';

/** A message as a rule would hand it over. Without `format` or `body`, the payload goes as it is. */
export interface Sample
  extends Partial<Pick<Delivery, 'body' | 'title' | 'image' | 'priority' | 'severity' | 'time' | 'unfilled'>> {
  topic?: string;
  payload?: string | Buffer;
  format?: string;
  added?: Dict;
  levelNames?: string[];
}

let lastTime = 0;

export function sampleDelivery(sample: Sample | string, target: Pick<Target, 'id' | 'markup'>): Delivery {
  const given = typeof sample === 'string' ? { payload: sample } : sample;
  const { topic = 'test/topic', payload = 'hello', format, added, levelNames, ...rest } = given;
  lastTime = Math.max(Date.now(), lastTime + 1);
  const data = new Data(new Message(topic, payload, rest.time ?? lastTime), added, levelNames);
  const body = format ? compileFormat(format).render(data, { markup: target.markup }) : rest.body;
  const formatted = body !== undefined;
  return {
    target: target.id,
    rule: 'rule',
    time: lastTime,
    data,
    ...rest,
    formatted,
    body: body ?? data.message.payload,
  };
}

const noBroker: Publisher = { publish: () => Promise.reject(new Unavailable('this test has no broker')) };

/** Runs one target of a service for the current test, through the same session as the daemon. */
export function openService(
  definition: ServiceDefinition,
  config: { options?: Record<string, unknown>; address?: unknown; broker?: Publisher; pages?: Map<string, Page> } = {},
) {
  const given = config.options ?? {};
  const options = definition.options.parse(given);
  const shared = Object.entries(given).filter(([name]) => !(name in definition.options.shape));
  const policy = policySchema.parse({ ...definition.defaults, ...Object.fromEntries(shared) });
  const service = { name: 'service', definition, options, policy };
  const log = recordingLogger();
  const session = new ServiceSession(service, { log, broker: config.broker ?? noBroker, pages: config.pages });
  onTestFinished(() => session.close());

  const at = (written: unknown) => {
    const address = definition.address.parse(written);
    const markup = definition.markup?.(options, address);
    const target = { id: 'service:target', label: 'service:target', name: 'target', service, address, markup };
    /** Throws the first failure. */
    const send = async (...samples: (Sample | string)[]) => {
      const deliveries = (samples.length > 0 ? samples : [{}]).map((sample) => sampleDelivery(sample, target));
      for (const error of (await session.send(target, deliveries)).values()) throw error;
    };
    /** How a send ends: `delivered`, or `unavailable`, `failed` or `rejected` with the reason. */
    const outcome = (...samples: (Sample | string)[]) =>
      send(...samples).then(
        () => 'delivered',
        (error) => `${classify(error)}: ${describeError(error)}`,
      );
    return { target, send, outcome, probe: () => session.probe(target) };
  };
  return { ...at(config.address), at, session, log };
}
