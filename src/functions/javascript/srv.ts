import { format } from 'node:util';
import type { LogLevel } from '../../base/logger.js';
import type { Configuration } from '../../config/configuration.js';
import type { QoS } from '../../message/message.js';
import { topicProblem } from '../../message/topics.js';
import { toJson } from '../../text/json.js';
import { fromPlain, toPlain } from '../../text/plain.js';
import type { FunctionHost } from '../contract.js';
import { optionValues } from '../fields.js';
import type { Srv } from '../types.js';

type PublishOptions = { qos?: QoS; retain?: boolean };

export function createSrv(configuration: Configuration, host: FunctionHost, logName: string): Omit<Srv, 'state'> {
  const log = host.log.named(logName);
  const at =
    (level: LogLevel) =>
    (...parts: unknown[]): void => {
      if (log.enabled(level)) log[level](format(...parts));
    };
  const sections = configuration.sections.map((section) => [section.name, toPlain(optionValues(section))]);

  function publish(topic: string, payload?: unknown, third?: QoS | PublishOptions, fourth?: boolean): void {
    const { qos = 0, retain } = typeof third === 'object' ? { ...third } : { qos: third, retain: fourth };
    const problem = typeof topic === 'string' ? topicProblem(topic) : 'it is no text';
    if (problem) throw new Error(`cannot publish to the topic ${format('%o', topic)}: ${problem}`);
    if (![0, 1, 2].includes(qos)) throw new Error(`cannot publish with the QoS ${format('%o', qos)}: use 0, 1 or 2`);
    host.publish({ topic, payload: toPayload(payload), qos, retain: Boolean(retain) });
  }

  return {
    logging: {
      debug: at('debug'),
      info: at('info'),
      warn: at('warn'),
      warning: at('warn'),
      error: at('error'),
      critical: at('critical'),
    },
    mqttc: { publish },
    config: Object.fromEntries(sections),
    sendToTargets: (section, topic, payload) => host.sendToTargets(String(section), String(topic), toPayload(payload)),
    SCRIPTNAME: 'mqttwarn',
  };
}

function toPayload(payload: unknown): string | Buffer {
  if (payload === undefined || payload === null) return '';
  if (payload instanceof Uint8Array) return Buffer.from(payload);
  return typeof payload === 'object' ? toJson(fromPlain(payload), { strict: true }) : String(payload);
}
